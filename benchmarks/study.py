"""The Swiss study on 13 countries with 5,000 paths: as a whole process, and again in a running one.

It comes in two sizes. One is seven cells, from the data to an annuity's percentile for one sex. The other is the main
template, with both sexes, its fans and its liability; it is also run with a report.
"""

import sys
import tempfile
from pathlib import Path

import xlsxwriter
from measuring import data_folder, improved_table, seconds, whole_process

COUNTRIES = "AUT DNK GBRTENW FIN FRATNP DEUTW JPN NLD NOR ESP SWE CHE USA"


def seven_cells(path):
    hmd, base = data_folder() / "hmd", data_folder() / "tables/soa_xtbml/t34060.xml"
    data = f'=MORT_DATA("{hmd}/{{0}}/Deaths_1x1.txt","{hmd}/{{0}}/Exposures_1x1.txt","male")'
    steps = [
        data.format("CHE"),
        '=MORT_FIT(MORT_POOL(D1:D13),Model,"50-89","1971-2009","cohort_max=1945")',
        "=MORT_SPREAD(B2,B3)",
        "=MORT_PROJECT(B4,,5000)",
        "=MORT_TAPER(MORT_IMPROVEMENT(B5),112)",
        f'=MORT_APPLY(MORT_TABLE("{base}"),B6,2013)',
        "=MORT_ANNUITY(B7,65,2026,Interest,,,12,0.95)",
    ]
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column("A1", ["plat2", 0.02])
        sheet.write_column("B2", steps)
        sheet.write_column("D1", [data.format(code) for code in COUNTRIES.split()])
        book.define_name("Model", "=Sheet1!$A$1")
        book.define_name("Interest", "=Sheet1!$A$2")
    return {}


def main_template(path):
    whole_process("-m", "xlmort", "new", "main", path)
    tables = data_folder() / "tables/soa_xtbml"
    settings = {"HmdFolder": data_folder() / "hmd", "Country": "CHE", "Countries": COUNTRIES, "LastYear": 2009}
    settings |= {"MaleTableFile": tables / "t34060.xml", "FemaleTableFile": tables / "t34059.xml"}
    return {name: str(value) for name, value in (settings | {"BaseYear": 2013, "ValuationDate": "2013-12-31"}).items()}


def beside_imports(label, *command):
    runs = [(whole_process("-c", "import pandas, scipy.linalg, openpyxl"), whole_process(*command)) for _ in range(3)]
    (imports, _), (taken, memory) = (min(each) for each in zip(*runs, strict=True))
    print(f"{label}: {taken:.1f} s and {memory:.0f} MB; {taken / imports:.1f} times the imports' {imports:.2f} s")


def while_running(book, settings):
    """Only what changed is evaluated, but the workbook is read and written in full."""
    import xlmort
    from xlmort.sheets.recalc.engine.reuse import forget

    def run(**changes):
        return seconds(lambda: xlmort.recalculate(book, book.with_name("out.xlsx"), settings | changes))

    run()
    unchanged = min(run() for _ in range(3))
    rate = min(run(Interest=each) for each in (0.01, 0.015, 0.03))
    afresh = min(forget() or run(Interest=each) for each in (0.011, 0.016, 0.031))
    model = min(run(Model=each) for each in ("plat", "apc", "m7"))
    print(f"  running: unchanged {unchanged:.2f} s; a new interest rate {rate:.2f} s; a new model {model:.2f} s")
    print(f"  a new interest rate takes {rate / afresh:.2f} times the {afresh:.2f} s of evaluating every formula")


def many_paths():
    import xlmort

    xlmort.annuity(improved_table("male", 100_000), 65, 2026, 0.02, frequency=12, stat=0.95)


def main():
    with tempfile.TemporaryDirectory() as folder:
        books = {Path(folder) / f"{write.__name__}.xlsx": write for write in (seven_cells, main_template)}
        settings = {book: write(book) for book, write in books.items()}
        for book, own in settings.items():
            changes = [f"--set={name}={value}" for name, value in own.items()]
            beside_imports(book.stem.replace("_", " "), "-m", "xlmort", "recalc", book, *changes)
        beside_imports("the same with a report", "-m", "xlmort", "recalc", book, *changes, "--report", f"{book}.html")
        beside_imports("a monthly annuity's quantile over 100,000 paths", __file__, "many paths")
        # Last, since a child's peak memory starts from its parent's.
        for book, own in settings.items():
            print(book.stem.replace("_", " "))
            while_running(book, own)


if __name__ == "__main__":
    many_paths() if sys.argv[1:] else main()
