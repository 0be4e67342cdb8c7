import re

import numpy as np
import pytest

import xlmort
from support.real import STUDY, hmd
from support.simulated import AGES, YEARS, from_log_rates, log_rates


def warnings_of(fit):
    return " ".join(xlmort.project(fit).warnings)


def test_a_cohort_effect_that_must_climb_back_stalls_improvement():
    dip = -0.25 * np.exp(-(((YEARS - AGES[:, None] - 1942) / 10) ** 2))
    data = from_log_rates(log_rates(volatility=0) + dip, exact=True)
    assert "stalls improvement" in warnings_of(xlmort.fit(data, "plat2"))
    assert "stalls" not in warnings_of(xlmort.fit(data, "plat2", cohort_max=1945))
    assert "cohort effect" not in warnings_of(xlmort.fit(from_log_rates(log_rates(), 1e6), "plat2"))


def test_the_remedy_adds_what_the_warning_says_on_data_that_end_before_plats_last_cohort():
    data = hmd("JPN", "male").cut("55-89", "1960-1989")
    advice = re.search(r"cohort_max=(\d+) adds (\S+) years .* in (\d+)", warnings_of(xlmort.fit(data, "plat2")))
    free, stopped = (
        xlmort.life_expectancy(
            xlmort.close(xlmort.project(xlmort.fit(data, "plat2", cohort_max=last))), 65, int(advice[3])
        )
        for last in (None, int(advice[1]))
    )
    assert int(advice[1]) < 1945 and stopped - free == pytest.approx(float(advice[2]), abs=0.15)


def test_no_stall_where_the_remedy_would_lower_life_expectancy():
    assert "stalls" not in warnings_of(xlmort.fit(hmd("CHE", "female"), "plat", "50-89", "1971-2019"))


def test_a_remedy_that_runs_wild_is_not_advised_and_is_warned_of():
    free, stopped = (
        xlmort.fit(hmd("CHE", "female"), "m7", "55-89", "1970-1999", cohort_max=last) for last in (None, 1934)
    )
    assert "stalls" not in warnings_of(free)
    assert "years higher than if each age went on" in warnings_of(stopped)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_switzerland_without_cohort_max(sex):
    pool = xlmort.pool([hmd(each, sex) for each in STUDY if each not in ("GBRTENW", "DEUTW")])
    free, stopped = (
        xlmort.spread(hmd("CHE", sex), xlmort.fit(pool, "plat2", "50-89", "1971-2022", cohort_max=last))
        for last in (None, 1945)
    )
    assert "stalls improvement" in warnings_of(free)
    assert "cohort effect" not in warnings_of(stopped)


def test_life_expectancy_far_from_the_past_trend():
    fits = [xlmort.fit(hmd("IRL", "male"), model, "55-89", "1980-2009") for model in ("lc", "apc")]
    usual, wild = (xlmort.life_expectancy(xlmort.close(xlmort.project(fit)), 65, 2010) for fit in fits)
    assert wild > usual + 2
    assert "years higher than if each age went on" in warnings_of(fits[1])
