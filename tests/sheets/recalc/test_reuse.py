"""An evaluation that is reused gives, byte for byte, what a fresh one gives."""

import datetime
import random
from collections import Counter

import pytest
from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula

from support.books import write_book
from xlmort.sheets.recalc.engine import evaluate, reuse
from xlmort.sheets.recalc.recalculate import recalculate_bytes
from xlmort.sheets.worksheet.session import Session

# Each input's cell and the values that it takes. The first is the workbook's own.
INPUTS = {
    "Rate": ("A1", [0.02, 0.03, 0.25, 0.3, 1.5, "2%x", 0]),  # some warn, and some fail
    "Size": ("A2", [3, 3, 3, 1, 2, 5, 9]),  # nine are blocked
    "Path": ("A3", ["one.csv", "two.csv", "two.csv", "absent.csv"]),
    "Flag": ("A4", [True, False, 1, 0]),
    "Step": ("A5", [1, 0, 2, -99]),
    "Word": ("A6", ["a", "A", "'12", "b c", "' padded ", "_x0041_", 12, "03/04/1960", "25/04/1960"]),
    "Spare": ("A7", [None, None, 4, 7]),
    "Derived": ("A8", ["=A1*2", 0.05, 0.06]),
    "InSpill": ("C2", [None, None, None, 2.02]),
    "Circle": ("A9", [False, False, False, True]),
    "Datum": ("Data!A2", [2, 20, -3, None]),
    "Below": ("Data!A30", [None, None, 8]),
}
CELLS = {
    "B1": "=MORT_TABLE(Path)",
    "B2": "=MORT_ANNUITY(B1,60,2026,Rate)",
    "B3": "=IF(Flag,MORT_ANNUITY(B1,61,2026,Derived+0.2),0)",
    "B4": '=IF(Flag,0,MORT_Q(MORT_TABLE("two.csv"),60))',
    "B5": "=IFERROR(MORT_ANNUITY(B1,60+Step,2026,0.01),-1)",
    "B6": "=SUM(MAP({0;0.1;0.2},LAMBDA(x,MORT_ANNUITY(B1,60,2026,Rate+x))))",
    "B7": "=OFFSET(C1,Step,0)",  # before the spill that it reads
    "B8": '=SUM(INDIRECT("D1:D"&2+Step))',
    "B9": "=SUM(C1#)+C2+SUM(C:C)",
    "B10": "=RAND()*Rate+RANDBETWEEN(1,6)+(NOW()>0)+TODAY()*0",
    "B11": '=Word&COUNTIF(A:A,Word)&COUNTIF(A1:A9,"<>0")',
    "B12": "=IFERROR(Word+1,Spare)",
    "B13": "=IF(Circle,B14,1)",
    "B14": "=B13+Step",
    "B15": "=SUM(Data!A:A)+SUMPRODUCT(--(Data!A:A>0))",
    "B16": "=SUM(H1:INDEX(J1:J2,2))",
    "B17": '=SUMIF(Data!A1:A3,">0",OFFSET(I1,0,0))',
    "B18": "=ISNA(NPV(0.1,IF(Flag,NA(),1)))",
    "B19": "=DDB(100,10,5,2+Step/2)",
    "B20": "=IF(Flag,OFFSET(B21,0,0),0)",
    "B21": "=IFERROR(B7*2,Constant)",
    "C1": "=SEQUENCE(Size)+IFERROR(Rate*1,0)",
    "C8": "in the way",
    "D1": "=SEQUENCE(3)*IFERROR(B7,0)",
    "E1": ArrayFormula("E1:E3", "=C1:C3*NPV(0.1,B2)"),
    "F1": "=MORT_Q(B1,{60;61;62})",
    "I2": "=Step*10",
    "L1": [[None, "=B2+RAND()+Step"], [0.01], [0.2]],
    "M2": DataTableFormula("M2:M3", r1="A1"),
    "M5": "=SUM(M2:M3)",
    "Data!A1": [[1], [2], [3]],
    "Lists!A1": "=MORT_WARNINGS()",
    "Lists!F1": "=MORT_ERRORS()",
    "Lists!K1": "=ROWS(A1#)",
}
# With these, a change in the number of warnings or failures needs no fresh evaluation.
COUNTED = {"Lists!A1": "=ROWS(MORT_WARNINGS())", "Lists!F1": "=INDEX(MORT_ERRORS(),ROWS(MORT_ERRORS()),1)"}


def write_rates(path, q):
    path.write_text("age,q\n" + ("none" if q is None else f"60,{q}\n61,0.2\n62,0.5\n63,1\n"))


def workbook(folder, cells):
    inputs = {cell: values[0] for cell, values in INPUTS.values() if values[0] is not None}
    places = {name: cell.rpartition("!") for name, (cell, _) in INPUTS.items()}
    names = {name: f"{sheet or 'Sheet'}!${cell[0]}${cell[1:]}" for name, (sheet, _, cell) in places.items()}
    write_rates(folder / "one.csv", 0.1)
    write_rates(folder / "two.csv", 0.15)
    return write_book(folder / "book.xlsx", inputs | cells, names | {"Constant": "5"}).read_bytes()


@pytest.fixture
def made(monkeypatch):
    """Counts the fresh evaluations."""
    counts, real = Counter(), reuse.Evaluation

    def evaluation(*given):
        counts["fresh"] += 1
        return real(*given)

    monkeypatch.setattr(reuse, "Evaluation", evaluation)
    return counts


def afresh(monkeypatch, *arguments, **options):
    """With nothing from an earlier call, and leaving what is kept as it is."""
    with monkeypatch.context() as patch:
        patch.setattr(reuse, "_KEPT", type(reuse._KEPT)())
        patch.setattr(reuse, "_session", Session)
        patch.setattr(reuse, "Evaluation", evaluate.Evaluation)
        return recalculate_bytes(*arguments, **options)


def compare_over_random_changes(folder, monkeypatch, made, seed, steps):
    generator = random.Random(seed)
    data = workbook(folder, CELLS | (COUNTED if seed % 2 else {}))
    settings = {}
    for _ in range(steps):
        if generator.random() < 0.15:
            write_rates(folder / generator.choice(["one.csv", "two.csv"]), generator.choice([0.1, 0.11, 0.12, None]))
        for name in [name for name in settings if generator.random() < (0.1 if name in list(INPUTS)[:5:3] else 0.3)]:
            del settings[name]
        name = generator.choices([*INPUTS, "Constant"], [8, 2, 4, 6, 6, 4, 1, 1, 1, 1, 3, 1, 1])[0]
        value = generator.choice(INPUTS[name][1]) if name in INPUTS else 6
        if not str(value).startswith("="):
            settings[name] = value
        arguments, options = (data, folder, settings), {"values": generator.random() < 0.2, "collect": ["Sheet!B1:F21"]}
        assert recalculate_bytes(*arguments, **options) == afresh(monkeypatch, *arguments, **options), settings
    return steps - made["fresh"]


@pytest.mark.parametrize("seed", [1, 2])
def test_random_sequences_of_settings_and_files(tmp_path, monkeypatch, made, seed):
    assert compare_over_random_changes(tmp_path, monkeypatch, made, seed, 12) >= 3  # or it would prove nothing


def test_only_the_dependents_of_a_change_are_evaluated(tmp_path, monkeypatch):
    cells = {"B1": "=MORT_TABLE(Path)", "B2": "=MORT_ANNUITY(B1,60,2026,Rate)", "B3": "=MORT_EX(B1,60)"}
    data, called, real = workbook(tmp_path, cells), [], Session.call
    monkeypatch.setattr(
        Session, "call", lambda self, function, *given: called.append(function.name) or real(self, function, *given)
    )

    def calls(**settings):
        called.clear()
        recalculate_bytes(data, tmp_path, settings)
        return sorted(called)

    everything = ["MORT_ANNUITY", "MORT_EX", "MORT_TABLE"]
    assert [calls(), calls(), calls(Rate=0.01), calls(Rate=0.01, Step=2)] == [everything, [], ["MORT_ANNUITY"], []]
    write_rates(tmp_path / "one.csv", 0.3)
    assert calls(Rate=0.01) == everything


def test_a_copy_of_a_file_is_called_by_its_own_name(tmp_path, monkeypatch):
    cells = {"B1": "=MORT_TABLE(Path)", "B2": "=MORT_ADJUST(B1,0.9)", "D1": '=MORT_GET(B2,"recipe")'}
    data = workbook(tmp_path, cells)
    write_rates(tmp_path / "copy.csv", 0.1)
    for name in ("one.csv", "copy.csv"):
        arguments, options = (data, tmp_path, {"Path": name}), {"collect": ["Sheet!G2"]}
        result = recalculate_bytes(*arguments, **options)
        assert name in result.collected["Sheet!G2"][0][0]
        assert result == afresh(monkeypatch, *arguments, **options)


def test_a_warning_names_the_cells_of_its_own_workbook(tmp_path):
    members = [["id", "sex", "birth", "pension"], [1, "M", 1965.5, 100], [2, "F", 1965.5, "x"]]
    write_rates(tmp_path / "one.csv", 0.1)
    for sheet in ("North", "South"):
        cells = {
            f"{sheet}!A1": members,
            "B1": '=MORT_TABLE("one.csv")',
            "B2": f'=MORT_LIABILITY(MORT_MEMBERS({sheet}!A1:D3),B1,B1,0.02,2026,"bad_rows=skip")',
            "B3": '=INDEX(MORT_GET(B2,"warnings"),1,1)',
        }
        data = write_book(tmp_path / "book.xlsx", cells).read_bytes()
        assert f"{sheet}!D3" in recalculate_bytes(data, tmp_path, collect=["Sheet!B3"]).collected["Sheet!B3"][0][0]


def test_a_pasted_handle_does_not_find_the_object_of_an_earlier_run(tmp_path, monkeypatch):
    cells = {"B1": "=MORT_TABLE(Path)"}
    handle = recalculate_bytes(workbook(tmp_path, cells), tmp_path, collect=["Sheet!B1"]).collected["Sheet!B1"][0][0]
    data = workbook(tmp_path, cells | {"B2": handle, "B3": "=MORT_Q(B2,60)"})
    for _ in range(2):
        recalculate_bytes(data, tmp_path)
        result = recalculate_bytes(data, tmp_path, {"Path": "two.csv"})
        assert "pasted copy" in result.failures[0].reason
        assert result == afresh(monkeypatch, data, tmp_path, {"Path": "two.csv"})


def test_the_clock_moves_on(tmp_path, monkeypatch, made):
    class Clock(datetime.datetime):
        days = iter([1, 2])

        @classmethod
        def now(cls):
            return datetime.datetime(2030, 1, next(cls.days), 12)

    monkeypatch.setattr(evaluate, "datetime", type("Module", (), {"datetime": Clock}))
    data = workbook(tmp_path, {"B1": "=TODAY()", "B2": "=DAY(B1)&HOUR(NOW())"})
    shown = [recalculate_bytes(data, tmp_path, collect=["Sheet!B2"]).collected["Sheet!B2"] for _ in range(2)]
    assert (shown, made["fresh"]) == ([[["112"]], [["212"]]], 1)


@pytest.mark.parametrize(
    "formula",
    [
        "=MAX(Step,OFFSET(C2,0,0))*SEQUENCE(2,1,1,0)",  # a circle through its own spill
        "=SEQUENCE(1)+IF(Step=9,1,INDEX(H1:H2,1):5)",  # an error that the engine raises
        "=SEQUENCE(2)+IF(Step=9,1,INDEX(H1:H2,1):5)",
    ],
)
def test_a_result_remembers_nothing(tmp_path, monkeypatch, formula):
    data = workbook(tmp_path, {"C1": formula})
    for step in (9, 2):
        assert recalculate_bytes(data, tmp_path, {"Step": step}) == afresh(monkeypatch, data, tmp_path, {"Step": step})


def test_an_interrupted_update_is_not_built_on(tmp_path, monkeypatch):
    data = workbook(tmp_path, {"B1": "=Rate*2"})
    recalculate_bytes(data, tmp_path)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(evaluate, "settle", lambda _: (_ for _ in ()).throw(KeyboardInterrupt))
        recalculate_bytes(data, tmp_path, {"Rate": 1})
    assert recalculate_bytes(data, tmp_path) == afresh(monkeypatch, data, tmp_path)
