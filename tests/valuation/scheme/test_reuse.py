"""Work on paths is kept for the next interest rate. No figure may depend on what was asked before."""

import pandas as pd
import pytest

import xlmort
from support.simulated import generational_table, trend_fit
from xlmort.core.cache import MemoryCache

MEMBERS = pd.DataFrame(
    {"sex": ["M", "F"] * 150, "age": [40 + n / 6 for n in range(300)], "pension": 1000, "retirement_age": 65}
).assign(spouse_fraction=0.6, married=0.8, spouse_age=lambda rows: rows.age - 2)


def annuity(table, interest, age=65, **options):
    return xlmort.annuity(table, age, 2026, interest, frequency=12, stat=0.95, **options)


def liability(table, interest, date=2026):
    return xlmort.liability(xlmort.read_members(MEMBERS), table, table, interest, date, frequency=12).get("total", 0.95)


@pytest.mark.parametrize(
    ("value", "changes"),
    [(annuity, [{"age": 65.5}, {"method": "udd"}, {"basis": "period"}]), (liability, [{"date": 2026.5}])],
)
def test_a_figure_is_the_same_whatever_came_before(value, changes):
    def unused_table():
        return xlmort.adjust(generational_table(100), 0.9)

    used = unused_table()
    value(used, 0.05)
    for change in [{}, *changes]:
        assert value(used, 0.02, **change) == value(unused_table(), 0.02, **change)


def test_the_oldest_results_go_when_the_budget_is_spent():
    recent, made = MemoryCache(2_500_000, lambda _: 1_000_000), []
    for key in "abacab":
        recent.get(key, lambda key=key: made.append(key) or key)
    assert made == list("abcb")


def test_the_number_of_threads_changes_no_figure(monkeypatch):
    def on_threads(number):
        for module in ("threads", "paths"):
            monkeypatch.setattr(f"xlmort.core.{module}.THREADS", number)
        table = xlmort.close(xlmort.project(trend_fit(), None, 3200, uncertainty="parameter"))
        return xlmort.annuity(table, 65, 2026, 0.02, frequency=12, stat="paths").tolist()

    assert on_threads(1) == on_threads(3)
