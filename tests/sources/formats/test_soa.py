"""XTbML that is not mortality, and a sweep of the Society of Actuaries' library."""

import math
import os
import random
import re
from itertools import pairwise

import pytest
from pytest import approx

import xlmort
from support import xtbml
from support.real import soa
from xlmort import MortError


def test_lapses_get_a_warning(tmp_path):
    lapses = xtbml.table("Lapses", {x: 0.1 - 0.002 * (x - 40) for x in range(40, 66)})
    table = xlmort.read_table(xtbml.write(tmp_path / "lapses.xml", lapses, content="Termination Voluntary"))
    assert "'termination voluntary', not of mortality" in table.warnings[0]


def test_factors_are_refused_as_they_are_in_a_range(tmp_path):
    factors = {x: 1 - 0.00375 * (x - 40) for x in range(50, 121)}
    path = xtbml.write(tmp_path / "factors.xml", xtbml.table("Factors", factors), content="Annuitant Mortality")
    for source in (path, [*factors.items()], "soa:3139"):
        with pytest.raises(MortError, match="ive 1 - px"):
            xlmort.read_table(source)


def test_a_blend_of_the_sexes_is_of_neither():
    assert xlmort.read_table("soa:1980 CSO - Table F (20% Male Blend), ALB").sex is None
    assert xlmort.read_table("soa:131", sex="female").sex == "female"


@pytest.mark.parametrize(("number", "select_age"), [(700, None), (1286, None), (1450, 45), (1480, 45)])
def test_no_false_alarm_from_rates_that_are_not_mortality_or_from_the_first_select_year(number, select_age):
    warnings = xlmort.read_table(f"soa:{number}", select_age=select_age).warnings
    assert [warning for warning in warnings if "not of mortality" not in warning] == []


BY_ATTAINED_AGE = {2360, 2361, 2362, 2363, 2371, 2372, 2373}
ULTIMATE_BY_ENTRY_AGE = {3601, 3602, 3603, 3604}
SURVIVORS_BY_BIRTH = {1577, 1578}
NOT_MORTALITY = ("Termination", "Claim", "ADB", "Selection", "Recovery", "Remarriage", "Persistency")
# The files of mortality and improvement by age that are refused, and why. All others must be read.
REFUSED = {
    "is above 1": {2835, 3140},
    "ive 1 - px": {2855, 3139},
    "the number of survivors cannot rise": {2718, 2829},
    "nobody dies at that age": {364, 2012, 2013, 2621, 2623},
    "the ages skip": {1473, 1489, *range(2921, 2927)},
    "no ultimate ones": {2153},
    "years or names above": {2953},
}
OTHER_CAUSES = "is above 1|ive 1 - px|the ages skip|no ultimate ones"
UNUSUAL = {47, 357, 754, 811, 1041, 1158, 1447, 1577, 2153, 2319, 2370, 2745, 2921, 3039, 3123, 3601}


def numbers_to_sweep():
    """All of them take minutes, so they are swept only on request."""
    numbers = sorted(int(path.stem[1:]) for path in soa(1).parent.glob("t*.xml"))
    if os.environ.get("XLMORT_WHOLE_LIBRARY"):
        return numbers
    return sorted({*random.Random(1).sample(numbers, 30), *UNUSUAL, *BY_ATTAINED_AGE})


def is_by_duration(table):
    return table.axes[0] != "Age" and max(map(max, table.values)) < 1000


def is_select(table, following):
    """Rates by age and duration, or one year's rates before the ultimate ones."""
    if is_by_duration(table) or is_by_duration(following or table):
        return False
    if table.axes[-1].startswith("Du") and len(next(iter(table.values))) == 2:
        return True
    says = re.search("Minimum Select Age|one year select", table.description)
    return bool(following and says and "Ultimate Age" not in table.description)


def has_age_groups(tables):
    return [max(table.values) for table in tables] == [(1,), (80,)]


def by_age(table, shift=0):
    return {age + shift: rate for (age,), rate in table.values.items()}


def selected_life(number, selects, ultimate):
    """An entry age near 45, and the rates of a life selected at it."""
    values = {(*key, 1)[:2]: rate for table in selects for key, rate in table.values.items()}
    durations = sorted({duration for _, duration in values})
    age = min((x for x, duration in values if duration == durations[0]), key=lambda x: abs(x - 45))
    rates = {age + t: values[age + t * (number in BY_ATTAINED_AGE), duration] for t, duration in enumerate(durations)}
    return age, rates | {x: rate for x, rate in ultimate.items() if x >= age + len(durations)}


def readings(number, tables):
    """The options for each table of a file, and the rates by age, or by age and year, that they should give."""
    if has_age_groups(tables) or number in range(2921, 2927):
        yield {}, {age: rate for table in tables for age, rate in by_age(table).items()}
        return
    selects = []
    for position, (table, following) in enumerate(zip(tables, [*tables[1:], None], strict=True), 1):
        options = {"table": position} if len(tables) > len(selects) + 1 else {}
        if is_by_duration(table):
            yield options, None
        elif is_select(table, following):
            selects.append(table)
            if not following:
                yield options, {}
        elif len(next(iter(table.values))) == 2:
            yield options, {tuple(sorted(key)): rate for key, rate in table.values.items()}
        else:
            rates = by_age(table, 15 * (number in ULTIMATE_BY_ENTRY_AGE))
            yield options, rates
            if selects:
                age, followed = selected_life(number, selects, rates)
                yield options | {"select_age": age}, followed
            selects = []


def assert_read_as(number, result, plain, content, is_abridged):
    read = result.rates()
    if isinstance(next(iter(plain)), tuple):
        if number in SURVIVORS_BY_BIRTH:
            pairs = ((x, born, alive) for (x, born), alive in plain.items() if alive and (x + 1, born) in plain)
            plain = {(x, born + x): 1 - plain[x + 1, born] / alive for x, born, alive in pairs}
        read = read.stack().to_dict()
    else:
        read = read.iloc[:, 0].to_dict()
        if content == "Life Table":
            plain = {x: 1 - plain[x + 1] / alive for x, alive in plain.items() if alive and x + 1 in plain}
        if is_abridged:
            read = {x: 1 - math.prod(1 - read[age] for age in range(x, end)) for x, end in pairwise(plain)}
            plain = {x: plain[x] for x in read}
        # Files go on with zeros or ones after the age at which all have died.
        last = min((x for x, rate in plain.items() if rate == 1), default=max(plain))
        plain = {x: rate for x, rate in plain.items() if x <= last}
        assert min(read) == min(plain)
    assert [read.get(key) for key in plain] == approx(list(plain.values()), rel=1e-12)


@pytest.mark.parametrize("number", numbers_to_sweep())
def test_a_table_of_the_library_is_read_as_its_xml_says_or_refused_by_cause(number):
    content, tables = xtbml.plain_parse(soa(number))
    is_other, is_scale = any(word in content for word in NOT_MORTALITY), content == "Projection Scale"
    read, wrong_reader = (
        (xlmort.improvement, xlmort.read_table) if is_scale else (xlmort.read_table, xlmort.improvement)
    )
    with pytest.raises(MortError):
        wrong_reader(f"soa:{number}")
    for options, plain in readings(number, tables):
        if content == "Generational Mortality" and number not in SURVIVORS_BY_BIRTH:
            options["columns"] = "year"
        try:
            result = read(f"soa:{number}", **options)
        except MortError as refusal:
            known = [cause for cause, numbers in REFUSED.items() if number in numbers]
            causes = ["by duration"] if plain is None else [OTHER_CAUSES] if is_other else known
            assert any(re.search(cause, str(refusal)) for cause in causes), refusal
            continue
        assert_read_as(number, result, plain, content, has_age_groups(tables))
        assert any("not of mortality" in warning for warning in result.warnings) == is_other
