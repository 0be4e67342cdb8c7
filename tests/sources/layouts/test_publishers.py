"""Made-up figures, laid out in the manner of statistical offices, pivot tables and other programs."""

import pytest

import xlmort
from support.forms import Sheet, as_range
from support.simulated import population

AGES, YEARS = range(4), (2019, 2020)
SEXES = {
    "English": ("Males", "Females"),
    "German": ("männlich", "weiblich"),
    "Dutch": ("Totaal mannen en vrouwen", "Vrouwen"),
    "Danish": ("Mænd", "Kvinder"),
    "letters": ("T", "F"),
}


def cells(age, women=1):
    """What may stand in a row of a life table. The women's figures are the wanted ones."""
    q, lx = (0.5, 0.25)[women], round(6400 * (0.5, 0.75)[women] ** age)
    return {
        "x": age,
        "next": age + 1,
        "q": q,
        "p": 1 - q,
        "l": lx,
        "L": lx - 7,
        "per": q * 1e5,
        "de": f"0,{100 * q:.0f}",
    }


def life_table(head, row, foot="", ages=AGES):
    lines = (row.format(m=cells(age, 0), f=cells(age), **cells(age)) for age in ages)
    return "\n".join([head, *lines, foot])


def stacked(title, header, row):
    tables = (
        [title.format(sex), header, *(row.format(**cells(age, i)) for age in AGES)]
        for i, sex in enumerate(SEXES["English"])
    )
    return "\n\n".join(map("\n".join, tables))


LIFE_TABLES = {
    "side by side": life_table(
        "National life tables, 2020-2022\n\nMales,,,,,Females,,,\nage,mx,qx,lx,,age,mx,qx,lx",
        "{x},0.6,{m[q]},{m[l]},,{x},0.3,{q},{l}",
    ),
    "under merged headings": life_table(
        "Exact age,Male,,Female,\n,Death probability a,Number of lives b,Death probability a,Number of lives b",
        '{x},{m[q]},"{m[l]:,}",{q},"{l:,}"',
        "a Within one year.",
    ),
    "from birthday to birthday": life_table("Age (years),qx,lx,Lx", "{x}–{next},{q},{l},{L}"),
    "symbols in brackets": life_table(
        "Tabelle: 12621-0001\n;männlich;;weiblich;\n" + ";Sterbewahrscheinlichkeit [q(x)];Überlebende [l(x)]" * 2,
        "{x} Jahre;{m[de]};{m[l]};{de};{l}",
        "__________\n© Amt, 2024",
    ),
    "with margins of error": life_table("Age,lx,qx,m.e.(qx),px", "{x} years,{l},{q},0.002,{p}"),
    "survivors only": life_table("Age,lx,Lx,ex", "{x},{l},{L},20.5", ages=range(5)),
    "sexes as suffixes": life_table("x,qxM,qxF", "{x},{m[q]},{q}"),
    "sexes as letters": life_table("Age,M,F,T", "{x},{m[q]},{q},0.4"),
    "one below the other": stacked("Table for {}", "Age,lx,qx", "{x},{l},{q}"),
    "exported by the SOA": life_table(
        "Our copy\nTable Name:,Made up\nTable # ,1\nAxisName:,Age\nRow\\Column,1", "{x},{q}"
    ),
}


def counts(head, row, sexes="English", ages=AGES, by_year=False):
    """Each age has `age + 10` deaths of women in each year."""
    lines = [
        row.format(sex=sex, first=sex * (not i), age=age, year=year, n=i + 10 * women)
        for women, sex in enumerate(SEXES[sexes])
        for year in (YEARS if by_year else [None])
        for i, age in enumerate(ages)
    ]
    return "\n".join([head, *lines])


DEATHS = {
    "ages in words": counts(
        "Gestorbene\n;;2019;2020",
        "{sex};{age};{n};{n}",
        "German",
        ["unter 1 Jahr", "1-Jährige", "2-Jährige", "3-Jährige und mehr"],
    ),
    "a sex only where it changes": counts(";;2019;2020", "{first};{age} år;{n};{n}", "Danish"),
    "a column of values": counts("KØN;ALDER;TID;INDHOLD", "{sex};{age} år;{year};{n}", "Danish", by_year=True),
    "provisional years": counts(
        "Geslacht;Leeftijd;Perioden;Overledenen", "{sex};{age} jaar;{year}*;{n}", "Dutch", by_year=True
    ),
    "coded ages": counts(
        "freq,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "A,{sex},{age},CH,{year},{n},p",
        "letters",
        ["Y_LT1", "Y1", "Y2", "Y_GE3"],
        True,
    ),
    "commas, tabs and flags": counts(
        "freq,sex,age,geo\\TIME_PERIOD\t2019 \t2020 ", "A,{sex},Y{age},CH\t{n} \t{n} p", "letters"
    ),
    "written by R": "X2019 X2020\n0 10 10\n1 11 11\n2 12 12\n3 13 13",
    "a row for each sex": ";;2019;2020\nMænd\n;0;1;1\n;1;1;1\nKvinder\n;0;10;10\n;1;11;11\n;2;12;12\n;3;13;13",
    "a year only where it changes": "Year,Age,Deaths\n2019,0,10\n,1,11\n,2,12\n,3,13\n2020,0,10\n,1,11\n,2,12\n,3,13",
}
EXPOSURES = [["Age", *YEARS], *([age, 1000, 1100] for age in AGES)]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="input.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return str(tmp_path / name)

    return save


@pytest.mark.parametrize("layout", LIFE_TABLES)
def test_life_tables(layout, saved):
    sheet = Sheet()
    rates, warnings = sheet.items(sheet("TABLE", saved(LIFE_TABLES[layout]), None, "sex=female"), "rates")
    assert (rates[1:], warnings) == ([[age, 0.25] for age in AGES], "None.")


@pytest.mark.parametrize("layout", DEATHS)
def test_deaths(layout, saved):
    sheet = Sheet()
    deaths, warnings = sheet.items(sheet("DATA", saved(DEATHS[layout]), as_range(EXPOSURES), "female"), "deaths")
    assert (deaths, warnings) == ([["age", *YEARS], *([age, age + 10, age + 10] for age in AGES)], "None.")


def test_dashes_missing_marks_and_unknown_ages(saved):
    sheet, text = Sheet(), "Alter;2019;2020\n0;-;20\n1;11;:\n2;12;..\n3;13;23\nAlter unbekannt;1;-\nInsgesamt;37;43"
    deaths, warnings = sheet.items(sheet("DATA", saved(text), as_range(EXPOSURES)), "deaths")
    assert deaths[1:] == [[0, 0, 20], [1, 11, ""], [2, 12, ""], [3, 13, 23]]
    assert "dash is read as 0" in warnings[0][0] and "no stated age" in warnings[1][0]


def test_ages_in_unknown_words_do_not_let_counts_pass_for_ages(saved):
    text = ",2019,2020\n" + "\n".join(f"{age} vuotta,{count},0.5" for age, count in enumerate([12, 10, 11, 13]))
    assert "no ages were found" in Sheet().refusal("TABLE", saved(text))


def test_an_soa_export_that_was_opened_in_excel():
    rows = [
        ["Table Name:", "Made up"],
        ["Table # ", 1],
        ["AxisName:", "Age"],
        ["Row\\Column", 1],
        [60, 0.01],
        [61, 0.02],
    ]
    sheet = Sheet()
    assert sheet("GET", sheet("TABLE", as_range(rows)), "rates")[1:] == [[60, 0.01], [61, 0.02]]


@pytest.mark.parametrize("space", [" ", "\xa0"])
def test_hmd_rates_are_forces_however_their_title_was_copied(space, saved):
    sheet, body = Sheet(), "\n\n Year Age Female Male Total\n" + "".join(f"2020 {age} 0.1 0.2 0.15\n" for age in AGES)
    title = "Utopia, Death rates (period 1x1),\tLast modified: 2024".replace(" ", space)
    assert sheet("Q", sheet("TABLE", saved(title + body), None, "sex=male"), 2, 2020) == pytest.approx(0.181269247)
    assert "rates=mu" in sheet("GET", sheet("TABLE", saved(body), None, "sex=male"), "warnings")


def test_bands_of_ages():
    sheet, bands = Sheet(), as_range([["Age", "Rate"], ["60-62", "2%"], ["63-64", "1.5%"], ["65+", "1%"]])
    expected = [0.02, 0.02, 0.02, 0.015, 0.015, 0.01]
    assert [row[1] for row in sheet("GET", sheet("IMPROVEMENT", bands), "rates")[1:]] == expected
    adjusted = sheet("ADJUST", sheet("TABLE", as_range([[age, 0.1] for age in range(60, 66)])), bands)
    assert [10 * row[1] for row in sheet("GET", adjusted, "rates")[1:]] == pytest.approx(expected)


def test_quotes_in_a_file_are_repriced(saved):
    sheet, counts = Sheet(), population()
    sources = (
        [["Age", *grid.columns], *grid.reset_index().to_numpy().tolist()] for grid in (counts.deaths, counts.exposures)
    )
    table = sheet("PROJECT", sheet("FIT", sheet("DATA", *map(as_range, sources)), "lc"), 2030.0, 0.0)
    rate = round(0.97 * sheet("Q", table, 70.0, 2029.0), 6)
    quotes = saved(f"Angebot\nJahr;Alter;Rate\n2029;70;{100 * rate:.4f} %".replace(".", ","))
    assert sheet("QFORWARD", sheet("RISK_NEUTRAL", table, quotes), 70.0, 2029.0) == pytest.approx(rate, rel=1e-8)


def test_one_factor_under_a_header():
    sheet = Sheet()
    assert sheet("Q", sheet("ADJUST", sheet("TABLE", [[60.0, 0.5], [61.0, 0.5]]), [["Factor"], [0.5]]), 60) == 0.25


def test_a_curve_with_a_row_for_each_day_and_term(saved):
    rows = "".join(f'"2024-12-{day}";"{term}J";"{term}.{day}-"\n' for day in (30, 31) for term in (1, 2, 5))
    sheet, path = Sheet(), saved('"Published";"2025-01-03"\n\n"Date";"D0";"Value"\n' + rows)
    rates = sheet("GET", sheet("CURVE", path, "date=2024-12-31; per=100"), "rates")
    assert [row[1] for row in rates[1:]] == pytest.approx([-0.0131, -0.0231, -0.0531])
    assert "from 2024-12-30 to 2024-12-31" in sheet.refusal("CURVE", path, "date=2023-12-31; per=100")


def test_a_table_printed_in_parts_is_offered_whole():
    rows = [["Age", "qx", None] * 2]
    rows += [[x, 0.0001 * 1.08**x, None, x + 30, 0.0001 * 1.08 ** (x + 30), None] for x in range(40, 70)]
    with pytest.raises(xlmort.MortError, match=r"range=A1:B31\|D2:E31"):
        xlmort.read_table(rows)
    assert xlmort.read_table(rows, range="A1:B31|D2:E31").ages == range(40, 100)


@pytest.mark.parametrize("sexes", [("Män", "Kvinnor"), ("Hombres", "Mujeres"), ("Maschi", "Femmine")])
def test_sexes_in_further_languages(sexes):
    rows = [["Edad", *sexes], *([f"{x} años", 0.0002 * 1.08**x, 0.0001 * 1.08**x] for x in range(40, 100))]
    assert xlmort.q(xlmort.read_table(rows, sex="female"), 65) == pytest.approx(0.0001 * 1.08**65)


def test_where_keeps_the_lower_rows_of_headers():
    rows = [["Indicator", "Age", "Table", None], [None, None, "Male", "Female"]]
    rows += [[name, x, 2 * k * 1.08**x, k * 1.08**x] for name, k in (("mx", 2e-4), ("qx", 1e-4)) for x in range(40, 99)]
    with pytest.raises(xlmort.MortError, match="where=Indicator:qx"):
        xlmort.read_table(rows, sex="female")
    assert xlmort.q(xlmort.read_table(rows, sex="female", where="Indicator:qx"), 65) == pytest.approx(1e-4 * 1.08**65)


@pytest.mark.parametrize("other", ["Retirement rate", "Improvement rate", "Lapse rates"])
def test_another_rate_is_not_preferred_to_the_death_rates(other):
    rows = [["Age", other, "RP-2000"], *([x, 0.02, 1e-4 * 1.08**x] for x in range(40, 99))]
    with pytest.raises(xlmort.MortError, match=f"has the columns {other}, RP-2000"):
        xlmort.read_table(rows)


def test_a_title_of_central_rates_above_the_sexes():
    rows = [
        ["Age-specific death rates"],
        ["Age", "Males", "Females"],
        *([x, 2e-4 * 1.08**x, 1e-4 * 1.08**x] for x in range(40, 99)),
    ]
    assert "force of mortality" in xlmort.read_table(rows, sex="male").warnings[0]


@pytest.mark.parametrize(
    ("title", "warns"), [("Cohort life tables", True), ("Nach Geburtsjahrgang", True), ("Age-period-cohort fit", False)]
)
def test_a_title_that_speaks_of_years_of_birth(title, warns):
    rows = [[title], ["Age", 1960, 1961], *([x, 1e-4 * 1.08**x, 1e-4 * 1.08**x] for x in range(40, 99))]
    assert any("columns=birth" in each for each in xlmort.read_table(rows).warnings) == warns
    assert not xlmort.read_table(rows, columns="year").warnings
