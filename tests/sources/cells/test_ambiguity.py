"""What could be read in two ways gets a message that names the cause and the option, and the option settles it."""

import pytest

from support.forms import Sheet, as_range

AGES = (80, 81, 82)


def by_age(header, *figures):
    return [["Age", header], *map(list, zip(AGES, figures, strict=True))]


def listed(header, labels, figures, first, second):
    rows = ([label, age, 2020, *each] for label, each in zip(labels, (first, second), strict=True) for age in AGES)
    return [[header, "Age", "Year", *figures], *rows]


def members(birth="1960-04-03", sexes="MF", pension=1000):
    return [["Sex", "Birth", "Pension"], *([sex, birth, pension] for sex in sexes)]


COUNTS = (["Deaths", "Exposure"], [1, 20], [3, 40])
CURVES = [
    ["Country", "Term", "Rate"],
    *([name, term, rate] for name, rate in (("CH", 0.01), ("DK", 0.02)) for term in (1, 2)),
]
DAILY = [["Date", 1, 2, 3], ["03/04/2020", 0.01, 0.01, 0.01], ["04/03/2020", 0.02, 0.02, 0.02]]

# The function, its source, the options at first, the cause, the options that settle it, and the last figure then.
CASES = {
    "day or month": ("MEMBERS", members("03/04/1960"), "", "03/04/1960", "dates=dmy", 1000),
    "day or month of a curve": ("CURVE", DAILY, "date=2020-04-03", "03/04/2020", "dates=dmy", 0.01),
    "members' sexes": ("MEMBERS", members(sexes=(1, 2)), "", "coded 1, 2", "male=1; female=2", 1000),
    "sexes of data": ("DATA", listed("Sex", (1, 2), *COUNTS), "", "'1'", "male=1; female=2", 3),
    "sexes of a table": (
        "TABLE",
        listed("Sex", (1, 2), ["qx"], [0.2], [0.1]),
        "sex=female",
        "'1'",
        "male=1; female=2",
        0.1,
    ),
    "sexes of a scale": (
        "IMPROVEMENT",
        listed("Sex", (1, 2), ["Rate"], [0.02], [0.01]),
        "sex=male",
        "'1'",
        "male=1; female=2",
        0.02,
    ),
    "which sex": ("TABLE", listed("Sex", "MF", ["qx"], [0.2], [0.1]), "", "female, male", "sex=male", 0.2),
    "countries of data": ("DATA", listed("Country", ("CH", "DK"), *COUNTS), "", "twice", "where=Country:CH", 1),
    "countries of a table": (
        "TABLE",
        listed("Land", (41, 45), ["qx"], [0.2], [0.1]),
        "",
        "twice",
        "where=Land:41",
        0.2,
    ),
    "scenarios of a scale": (
        "IMPROVEMENT",
        listed("Case", ("low", "high"), ["Rate"], [0.01], [0.02]),
        "",
        "twice",
        "where=Case:low",
        0.01,
    ),
    "countries of a curve": ("CURVE", CURVES, "", "twice", "where=Country:CH", 0.01),
    "per mille": ("TABLE", by_age("qx", 50, 55, 60), "", "above 1", "per=1000", 0.06),
    "per hundred thousand": ("TABLE", by_age("qx", 5000, 5500, 6000), "", "above 1", "per=100000", 0.06),
    "a unit in the header": ("TABLE", [["Age", "qx (‰)"], [20, 0.4], [21, 0.5]], "", "‰", "per=1000", 0.0005),
    "a scale in per cent": ("IMPROVEMENT", by_age("Rate", 2, 1.5, 0.5), "", "too large", "per=100", 0.005),
    "a curve in per cent": ("CURVE", [["Term", "Rate"], [1, 1.5], [2, 2]], "", "rate of 2", "per=100", 0.02),
    "decimal mark of data": (
        "DATA",
        listed("Sex", "MF", COUNTS[0], [1, 20], ["1.234", "9.000"]),
        "",
        "1.234",
        "decimal=comma",
        1234,
    ),
    "decimal mark of pensions": ("MEMBERS", members(pension="1.234"), "", "1.234", "decimal=comma", 1234),
}


def arguments(function, rows, options):
    return function, as_range(rows), *{"DATA": [None, "female"], "TABLE": [None]}.get(function, []), options


@pytest.mark.parametrize("case", CASES)
def test_the_message_names_the_cause_and_the_option_settles_it(case):
    function, rows, options, cause, remedy, figure = CASES[case]
    sheet = Sheet()
    found, reason, *_ = sheet.outcome(*arguments(function, rows, options))
    message = reason or sheet("GET", found[0][0], "warnings")
    assert cause in message and remedy in message and len(message) < 255

    item = {"DATA": "deaths", "MEMBERS": "members"}.get(function, "rates")
    read, warnings = sheet.items(sheet(*arguments(function, rows, f"{options};{remedy}")), item)
    assert read[-1][-1 if function == "MEMBERS" else 1] == pytest.approx(figure)
    assert warnings == "None."


@pytest.mark.parametrize(
    ("function", "rows", "options", "message"),
    [
        ("TABLE", [*by_age("qx", 0.1, 0.2, 0.3), [81, 0.2]], "", "age 81 appears twice"),
        ("TABLE", [*by_age("qx", 0.1, 0.2, 0.3), [85, 0.4]], "", "the ages skip 83-84"),
        (
            "TABLE",
            [["Age", "qx"], [80.5, 0.1], [81.5, 0.2]],
            "",
            "'80.5' in row 2, column 1 of the range is not a whole age",
        ),
        ("TABLE", by_age("ex", 9.5, 9, 8.5), "per=100", "'ex' does not hold death rates"),
        ("TABLE", by_age("qx", 0.1, 0.2, 0.3), "where=Country:CH", "no column is headed 'Country'"),
        ("TABLE", by_age("qx", 0.1, 0.2, 0.3), "where=CH", "where=Country:CH"),
        ("TABLE", by_age("qx", 0.1, 0.2, 0.3), "male=1", "no column headed sex"),
        ("TABLE", listed("Sex", (1, 2), ["qx"], [0.2], [0.1]), "male=1; female=1", "the same code"),
        ("CURVE", CURVES, "where=Country:SE", "Valid: CH, DK"),
        ("IMPROVEMENT", [*by_age("Rate", 0.01, 0.01, 0.01), [85, 0]], "", "the ages skip 83-84"),
    ],
)
def test_what_no_option_can_mend_is_refused_with_its_cause(function, rows, options, message):
    assert message in Sheet().refusal(*arguments(function, rows, options))


@pytest.mark.parametrize("header", ["qx", "Figures"])
def test_rates_given_as_deaths(header):
    deaths, exposures = as_range(by_age(header, 0.05, 0.06, 0.07)), as_range(by_age("Exposure", 900, 800, 700))
    assert "MORT_TABLE" in Sheet().refusal("DATA", deaths, exposures, None, "year=2020")


def test_deaths_with_no_exposure_are_not_left_out_in_silence():
    sheet, sources = Sheet(), (by_age("Deaths", 50, 60, 70), by_age("Exposure", 900, None, 700))
    assert "the first at age 81" in sheet("GET", sheet("DATA", *map(as_range, sources), None, "year=2020"), "warnings")


def test_a_year_and_month_is_not_taken_for_a_date_serial():
    sheet = Sheet()
    assert "'195004'" in sheet("GET", sheet("MEMBERS", as_range(members(195004))), "warnings")


def test_an_unclear_decimal_mark_in_a_schedule():
    sheet = Sheet()
    table = sheet("TABLE", as_range(by_age("qx", 0.1, 0.2, 0.3)))
    assert "'1,050'" in sheet.refusal("ADJUST", table, as_range(by_age("Factor", 1, "1,050", 1)))
