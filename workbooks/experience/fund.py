"""A simulated fund of pensioners, whose true factors are known. It describes nobody."""

from typing import Any

import numpy as np
import pandas as pd

from xlmort.core.arrays import Floats

from .. import sample

FIRST_YEAR, LAST_YEAR = 2018, 2025
SECTIONS = {"Office": 0.0, "Sales": 0.1, "Works": 0.3}  # ln η

_OPENS, _CLOSES = np.datetime64(f"{FIRST_YEAR}-01-01"), np.datetime64(f"{LAST_YEAR + 1}-01-01")
_YEAR = 365.25


def pension_effect(pension: Any) -> Floats:
    return np.asarray(-0.4 * np.tanh(1.2 * np.log(pension / 16_000)))


def age_effect(age: Any) -> Floats:
    """The fund's advantage wears off with age."""
    return np.asarray(-0.35 * np.exp(-(age - 60) / 14))


def place_effect(east: Any, north: Any) -> Floats:
    """Of kilometres on a map: heavier in the north, and around one town."""
    return np.asarray(0.003 * (north - 50) + 0.35 * np.exp(-((east - 30) ** 2 + (north - 35) ** 2) / 700))


def members(number: int, seed: int = 6) -> pd.DataFrame:
    """Simulate the records. Most members are there from the start, and the rest join on retiring.

    The exit is blank for those still alive at the end.
    """
    random = np.random.default_rng(seed)
    male, joins = random.random(number) < 0.6, random.random(number) < 0.2
    entry = _OPENS + (joins * random.integers(1, (_CLOSES - _OPENS).astype(int), number)).astype("timedelta64[D]")
    birth = entry - _days(np.where(joins, random.uniform(60.1, 66, number), random.triangular(60.1, 73, 97, number)))
    section = random.choice(len(SECTIONS), number, p=[0.4, 0.2, 0.4])
    pension = np.round(random.lognormal(9.6 + 0.25 * male - 0.15 * section, 0.6), -1)
    east, north = random.uniform(0, 100, (2, number)).round(1)
    level = np.array([*SECTIONS.values()])[section] + pension_effect(pension) + place_effect(east, north) - 0.3
    death = birth + _days(_age_at_death(random, male, (entry - birth).astype(float) / _YEAR, level))
    died = death < _CLOSES
    return pd.DataFrame(
        {
            "id": np.arange(1, number + 1),
            "sex": pd.Categorical.from_codes(1 * male, ["F", "M"]),
            "birth": birth,
            "entry": entry,
            "exit": np.where(died, np.maximum(death, entry + np.timedelta64(1, "D")), np.datetime64("NaT", "D")),
            "died": pd.Categorical.from_codes(1 * died, ["no", "yes"]),
            "pension": pension,
            "section": pd.Categorical.from_codes(section, list(SECTIONS)),
            "east": east,
            "north": north,
        }
    )


def cells(records: pd.DataFrame) -> Any:
    """The records as rows for a sheet."""
    return records.astype(object).where(records.notna(), None).to_numpy().tolist()


def _days(years: Floats) -> Any:
    return np.floor(years * _YEAR).astype("timedelta64[D]")


def _age_at_death(random: np.random.Generator, male: Any, entry_age: Floats, level: Floats) -> Floats:
    """On the sample's base table times η, with a constant force in each year of age."""
    ages, *rates = np.array(sample.base_table())[:-1].T
    edges, found = np.append(ages, ages[-1] + 1), np.zeros(len(male))
    further_hazard = random.exponential(size=len(male)) * np.exp(-level)
    for q, here in zip(rates, (male, ~male), strict=True):
        hazard = np.append(0, np.cumsum(-np.log1p(-q) * np.exp(age_effect(np.maximum(ages, 60)))))
        found[here] = np.interp(np.interp(entry_age[here], edges, hazard) + further_hazard[here], hazard, edges)
    return found
