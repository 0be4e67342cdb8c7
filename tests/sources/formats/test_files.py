"""Files as people and their spreadsheets save them."""

import gzip

import pytest

import xlmort
from support.books import write_book
from xlmort import MortError

EXPECTED = [0.0125, 0.5, 1]


def rates(folder, content, **options):
    (path := folder / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return xlmort.read_table(path, **options).rates().iloc[:, 0].tolist()


@pytest.mark.parametrize(
    "content",
    [
        "age,q\n60,0.0125\n61,0.5\n62,1\n",
        "Âge;qx\r\n60;0,0125\r\n61;0,5\r\n62;1\r\n".encode("cp1252"),
        "age\tq\n60\t1.25%\n61\t50 %\n62\t100%\n".encode("utf-16"),
        '\ufeff"Our table, 2020"\n\nage,q\n60,"0,0125"\n\n61,"0,5"\n62,1\nSource: us\n',
        "sep=|\nAlter|q\n62|1\n61|5E-1\n60|1.25e-2",
        "60 0.0125\r61 0.5\r62 1",
        gzip.compress(b"age,q\n60,0.0125\n61,0.5\n62,1\n", mtime=0),
    ],
)
def test_the_same_table_however_it_is_saved(tmp_path, content):
    assert rates(tmp_path, content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("age,q\n60,0,0125\n61,0,5\n", "row 2 of table.csv has more cells than the header"),
        ("age;q\n60;1,250\n61;2,500\n", "decimal mark of '1,250'"),
        ("age,q\n60,0.1\n61,O.2\n", "'O.2' in row 3, column 2 of table.csv is not a number"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
        ('<!DOCTYPE x [<!ENTITY e "text">]><XTbML>&e;</XTbML>', "DOCTYPE"),
        ("<html><body>Please log in</body></html>", "is a web page"),
    ],
)
def test_what_is_open_to_doubt_is_refused(tmp_path, content, message):
    with pytest.raises(MortError, match=message):
        rates(tmp_path, content)


def test_an_option_settles_the_decimal_mark(tmp_path):
    assert rates(tmp_path, "age;q\n60;1,250\n61;2,500\n", decimal="comma", per=100) == [0.0125, 0.025]


def test_a_sheet_of_a_workbook_is_chosen_by_name_or_sex(tmp_path):
    path = write_book(
        tmp_path / "tables.xlsx", {"Men!B3": [["age", "q"], [60, 0.2]], "Women!B3": [["age", "q"], [60, 0.1]]}
    )
    assert (
        xlmort.q(xlmort.read_table(path, sex="female"), 60)
        == xlmort.q(xlmort.read_table(path, sheet="women"), 60)
        == 0.1
    )
    with pytest.raises(MortError, match="has the sheets Men, Women"):
        xlmort.read_table(path)
