"""Simulated populations, tables and members. They look like western Europe's, and describe nobody."""

import datetime
from typing import Any

import numpy as np

from xlmort.core.arrays import Floats

AGES, YEARS = np.arange(45, 95), np.arange(1971, 2025)
BASE_YEAR = 2024
VALUATION_DATE = datetime.date(2025, 12, 31)
SEXES = ("male", "female")

# Lives a year of age at 45, and the log ratio of their mortality to the common trend's.
POPULATIONS = {"Northland": (420_000, 0.04), "Southland": (310_000, -0.03), "Smallland": (48_000, -0.12)}

_PANDEMIC = {2020: 0.10, 2021: 0.07, 2022: 0.04}


def _reverting(random: np.random.Generator, length: int, memory: float, shock: float) -> Floats:
    """An AR(1) series with coefficient `memory`, and innovations of standard deviation `shock`."""
    values = shock * random.standard_normal(length)
    for i in range(1, length):
        values[i] += memory * values[i - 1]
    return values


def _log_force(ages: Any, sex: str) -> Floats:
    """ln μ in the last year."""
    level, slope, bend = (-4.55, 0.096, 0.0006) if sex == "male" else (-5.1, 0.099, 0.001)
    return np.asarray(level + slope * (ages - 65) + bend * (ages - 65) ** 2)


def population(name: str, sex: str) -> tuple[Floats, Floats]:
    """Deaths and exposures by age and year."""
    common = np.random.default_rng(7)
    walk = np.cumsum(-0.0185 + 0.013 * common.standard_normal(len(YEARS)))
    births = YEARS - AGES[:, None]
    cohort = np.convolve(_reverting(common, np.ptp(births) + 3, 0.9, 0.016), np.ones(3) / 3, "valid")[
        births - births.min()
    ]
    tilt = _reverting(common, len(YEARS), 0.85, 0.0006) * (70 - AGES[:, None])
    excess = np.array([_PANDEMIC.get(year, 0) for year in YEARS.tolist()])
    pace = (1.0 if sex == "male" else 0.88) * (1 - 0.018 * (AGES[:, None] - 70))

    size, gap = POPULATIONS[name]
    own = np.random.default_rng([list(POPULATIONS).index(name), SEXES.index(sex), 11])
    spread = (gap + _reverting(own, len(YEARS), 0.85, 0.016)) * (1 - (AGES[:, None] - 45) / 65)
    force = np.exp(_log_force(AGES[:, None], sex) + pace * (walk - walk[-1]) + tilt + cohort + excess + spread)
    survivors = np.exp(-np.cumsum(force, axis=0) + force / 2)
    exposures = np.round(size * survivors * (1 + 0.1 * np.sin(births / 6)) * 1.005 ** (YEARS - YEARS[-1]))
    return own.poisson(exposures * force).astype(float), exposures


def base_table() -> list[list[float]]:
    """Ages 15 to 120, with q for men and women of a fund whose members live longer than its country."""
    ages = np.arange(15, 121)

    def rates(sex: str) -> Floats:
        odds = np.exp(
            np.where(ages < 50, _log_force(50, sex) + 0.08 * (ages - 50), _log_force(np.minimum(ages, 92), sex))
        )
        odds *= 0.82 * np.exp(0.115 * np.maximum(ages - 92, 0))
        return np.append(np.round(-np.expm1(-(0.0002 + odds / (1 + odds))), 6)[:-1], 1)

    return np.column_stack([ages, rates("male"), rates("female")]).tolist()  # type: ignore[no-any-return]


def improvement_scale() -> list[list[float]]:
    """Ages 20 to 120, with the base year's improvements for men and women."""
    ages = np.arange(20, 121)
    shape = np.interp(ages, [20, 55, 70, 85, 100, 115], [0.6, 0.9, 1, 0.7, 0.25, 0])
    return np.column_stack([ages, np.round(0.019 * shape, 4), np.round(0.015 * shape, 4)]).tolist()  # type: ignore[no-any-return]


def yield_curve() -> list[list[float]]:
    terms = np.array([1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50])
    return np.column_stack([terms, np.round(0.031 - 0.011 * np.exp(-terms / 9), 4)]).tolist()  # type: ignore[no-any-return]


def members(number: int, with_spouses: bool = False) -> tuple[list[str], list[list[Any]]]:
    """Simulated members, as headers and rows."""
    random = np.random.default_rng(3)
    headers = ["id", "sex", "birth", "pension", "retirement_age"]
    if with_spouses:
        headers += ["revaluation", "escalation", "spouse_fraction", "married", "spouse_birth", "section"]
    rows = []
    for i in range(number):
        age, male = random.triangular(42, 68, 96), random.random() < 0.58
        birth = VALUATION_DATE - datetime.timedelta(int(age * 365.25))
        pension = round(random.lognormal(9.8 if male else 9.5, 0.55) * min((age - 25) / 40, 1), -1)
        spouse = birth + datetime.timedelta(int(random.normal(2.5 if male else -2.5, 3) * 365))
        section = "Executives" if pension > 38_000 else ("Staff", "Works")[random.integers(2)]
        extra = [0.015, 0.02 if section == "Executives" else 0.01, 0.6, 0.8 if male else 0.65, spouse, section]
        row = [f"S{i + 1:04}", "M" if male else "F", birth, pension, 65]
        rows.append([*row, *extra] if with_spouses else row)
    return headers, rows
