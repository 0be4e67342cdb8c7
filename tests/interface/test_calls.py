import datetime
import inspect
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import xlmort
from support.python_examples import CALCULATING, FUNCTIONS, arguments_of, call, objects
from support.simulated import generational_table, population, projection, static_table, trend_fit
from support.trials import TRIALS
from xlmort.interface.examples import python_names


def test_options_as_text_give_what_their_python_values_give():
    def same(function, *arguments, text, value):
        one, other = (function(*arguments, **options) for options in (text, value))
        assert one.rates().equals(other.rates()) if isinstance(one, xlmort.Table) else one.loglik == other.loglik

    same(
        xlmort.fit,
        population(),
        "lc",
        text={"weights": "2018-2019:0|60@2000:50%"},
        value={"weights": {"2018-2019": 0, (60, 2000): 0.5}},
    )
    same(xlmort.project, trend_fit(), 2030, text={"orders": "0,1,1"}, value={"orders": ["0,1,1"]})
    same(xlmort.project, trend_fit("cbd"), "2030", text={"orders": "0,1,1|1,1,0"}, value={"orders": ["0,1,1", "1,1,0"]})
    same(xlmort.spread, population(1), trend_fit(), "lilee", text={"intercept": "true"}, value={"intercept": True})
    same(
        xlmort.adjust, static_table(), text={"factor": "90%", "age_shift": "-1"}, value={"factor": 0.9, "age_shift": -1}
    )


def test_numbers_dates_and_stats_as_text():
    table = generational_table(20)
    expected = xlmort.annuity(table, [60, 65], datetime.date(2026, 6, 30), 0.02, stat=0.95, escalation=0.01)
    assert xlmort.annuity(table, ["60", "65"], "30 June 2026", "2%", stat="95%", escalation="1%").equals(expected)
    assert table.rates("95%").equals(table.rates(0.95)) and table.get("rates", "95%").equals(table.rates(0.95))
    with pytest.raises(xlmort.MortError, match="year: '03/04/2026' could be more than one date"):
        xlmort.annuity(table, 65, "03/04/2026", 0.02)


def test_every_option_is_taken_as_the_worksheets_tests_write_it():
    tried = {
        (python_names()[f"MORT_{function}"], *option)
        for function, _, _, options in TRIALS
        for option in re.findall(r'(\w+)=([^;"{]+)(?:;|$)', options)
    }
    assert len(tried) > 150
    for function, name, text in tried:
        assert FUNCTIONS[function].argument(name, text) is not None


def test_usual_calls_do_not_load_the_worksheet_or_the_time_series():
    program = (
        "import sys, xlmort; assert 'numpy' not in sys.modules;"
        "table = xlmort.read_table([['age', 'q'], [109, 0.5], [110, 1]], name='Mine 2');"
        "xlmort.annuity(table, [109], '2026-06-30', 0.02, stat='central', timing='arrears');"
        "assert not [name for name in sys.modules if name.startswith(('xlmort.sheets', 'xlmort_udfs'))];"
        "assert 'xlmort.timeseries' not in sys.modules"
    )
    subprocess.run([sys.executable, "-W", "ignore", "-c", program], check=True)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (lambda: xlmort.close(projection(0), None), "method: needs text, not None"),
        (lambda: xlmort.compare(trend_fit()), "fits: needs a list of which each item is a fit"),
        (lambda: xlmort.q(static_table(), []), "age: needs a number or a full list or grid, not"),
        (lambda: xlmort.forecast(population(), None, 5000), "ages: 5000 is neither an age nor a year"),
        (lambda: xlmort.Model("mine", "free"), "period: needs a list of loadings"),
        (lambda: static_table().get(5), "item: needs the name of an item"),
        (lambda: projection(20).rates([0.05, 0.95]), "stat: needs one quantile"),
    ],
)
def test_a_refusal_names_the_argument(wrong, message):
    with pytest.raises(xlmort.MortError, match=message):
        wrong()


@pytest.mark.parametrize("error", [xlmort.MortError, TypeError])
def test_a_missing_or_an_extra_argument_is_both_kinds_of_error(error):
    for name, function in FUNCTIONS.items():
        with pytest.raises(error, match="too many"):
            getattr(xlmort, name)(*[None] * (len(function.positional) + 1))
    for wrong in (
        xlmort.annuity,
        xlmort.Model,
        lambda: static_table().rates(0.5, 2),
        lambda: static_table().get(name=1),
    ):
        with pytest.raises(error, match="takes"):
            wrong()


def test_an_argument_of_any_type_takes_an_object():
    client = object()
    assert FUNCTIONS["run_cases"].argument("scheduler", client) is client


def test_none_leaves_out_an_option_of_text_and_ignores_a_column_of_members():
    rows = [["sex", "birth", "age"], ["m", 1960, 70]]
    assert "birth" not in xlmort.read_members(rows, birth=None, where=None).columns


BAD = [
    *(None, "", "x", "1|x", b"x", -1, True, 1j, 10**30, np.nan, np.inf, pd.NA, pd.NaT, datetime.date(2020, 1, 1)),
    *([], [None], ["x"], [[1, 2], [3]], {}, {1, 2}, {2020: "x"}, {None: 1}, object(), np.array([]), np.ones((2, 2, 2))),
    *(pd.Series(dtype=float), pd.Series(["x"]), pd.DataFrame(), xlmort.read_curve([[1, 0.02]])),
]


def other_errors(attempt):
    """The bad values with which a call fails by anything but a MortError."""
    found = []
    for value in BAD:
        try:
            attempt(value)
        except xlmort.MortError:
            continue
        except Exception as error:
            found.append((value, error))
    return found


@pytest.mark.slow
@pytest.mark.parametrize("name", CALCULATING)
def test_a_bad_argument_is_always_a_mort_error(name):
    for argument, annotation in FUNCTIONS[name].annotations.items():

        def attempt(value, argument=argument, annotation=annotation):
            is_default = annotation.allows_none and argument not in arguments_of(name)
            if not (is_default and FUNCTIONS[name].argument(argument, value) is None):
                call(name, **{argument: value})

        assert other_errors(attempt) == [], argument


@pytest.mark.slow
def test_a_bad_argument_of_a_method_is_always_a_mort_error():
    for made in {type(each): each for each in objects().values()}.values():
        methods = [
            name for name in ("get", "profile", *made.ITEMS) if inspect.isfunction(getattr(type(made), name, None))
        ]
        for name in methods:
            assert other_errors(getattr(made, name)) == [], (made, name)
        for item in made.ITEMS:
            assert other_errors(lambda key, made=made, item=item: made.get(item, key)) == [], (made, item)
