"""Seeded schemes with every kind of benefit, both as the library takes them and as `plain_scheme` does."""

import datetime
import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

import xlmort
from support import plain_scheme
from support.simulated import generational_table, static_table
from xlmort.core.paths import CENTRAL, Block

DISCOUNT = [(0.5, 0.03), (1, 0.034), (5, 0.038), (20, 0.045), (40, 0.041)]
INFLATION = [(1, 0.058), (2, 0.041), (4.5, 0.02), (7, 0.011), (15, 0.027), (30, 0.031)]
RULES = {
    "level": {"index": 0.0},
    "lpi5": {"index": INFLATION, "floor": 0.0, "cap": 0.05, "date": 3},
    "lpi25": {"index": INFLATION, "floor": 0.0, "cap": 0.025, "volatility": 0.015},
    "collar": {"index": INFLATION, "floor": 0.01, "cap": 0.035},
    "flat": {"index": 0.028, "floor": 0.0, "cap": 0.03, "volatility": 0.01, "date": 6},
    "deferred": {"index": INFLATION, "floor": 0.0, "cap": 0.025, "over": "deferment"},
    "deferred_black": {"index": INFLATION, "floor": 0.0, "cap": 0.03, "volatility": 0.02, "over": "deferment"},
}
PLAIN_RATE, PLAIN_MONTH = 0.03, 9
TRANCHES = {"Pre97": "level", "Post97": "lpi5", "Post05": None}
STATUSES = ("Deferred", "Pensioner", "Disabled", "Widow")


def curve(points):
    return xlmort.read_curve([list(point) for point in points], per=1) if isinstance(points, list) else points


@functools.cache
def increases(shift=0.0):
    def row(name, rule):
        index = rule["index"]
        moved = [(term, rate + shift) for term, rate in index] if index is INFLATION else index and index + shift
        date = f"{rule['date'] + 1:02}-01" if "date" in rule else None
        return {"name": name, **rule, "index": curve(moved), "date": date}

    return xlmort.read_increases(pd.DataFrame([row(name, rule) for name, rule in RULES.items()]))


@functools.cache
def table(paths, factor):
    return xlmort.adjust(generational_table(paths), factor)


@functools.cache
def rates(of, path):
    block = CENTRAL if path is None else Block(range(path, path + 1))
    grid = of.grid(of.ages, range(2020, 2130), block)[..., 0].tolist()
    return lambda age, year: grid[age - of.ages.start][year - 2020] if age < of.closes_at else 1.0


@dataclass
class RandomScheme:
    size: int
    seed: int = 0
    ages: tuple = (30, 95)
    month: int = 0  # of the valuation date, from 0
    paths: int = 0
    cover: str = "always"
    after_death: bool = False
    arrears: bool = False
    tranches = TRANCHES

    @functools.cached_property
    def date(self):
        return 2026 + (datetime.date(2026, self.month + 1, 1) - datetime.date(2026, 1, 1)).days / 365

    @functools.cached_property
    def rows(self):
        random, size = np.random.default_rng(self.seed), self.size
        birth = self.date - random.uniform(*self.ages, size)
        retires = random.integers(60 * 12, 67 * 12, size) / 12
        is_deferred = birth + retires > self.date
        columns = {
            "id": [f"M{number}" for number in range(size)],
            "sex": random.choice(["M", "F"], size),
            "birth": birth,
            "Status": np.where(is_deferred, "Deferred", random.choice(STATUSES[1:], size, p=[0.6, 0.2, 0.2])),
            "retirement_age": retires,
            "Left work": np.where(is_deferred | (random.random(size) < 0.5), np.nan, birth + retires - 1.3),
            "Years certain": random.choice([0, 5, 10, np.nan], size),
            "Cash": random.choice([0, 20_000], size) * is_deferred,
            "escalation": random.choice(np.array(["lpi25", "collar", "flat", PLAIN_RATE], object), size),
            "revaluation": random.choice(np.array(["deferred", "deferred_black", "collar", 0.02], object), size),
            "married": random.choice([0, 0.8, 1], size, p=[0.1, 0.6, 0.3]),
            "spouse_birth": birth + random.uniform(-4, 4, size),
        }
        return pd.DataFrame(columns | {name: random.lognormal(8, 0.6, size) for name in TRANCHES})

    def tables(self, sex):
        level = 1.0 if sex == "M" else 0.7
        return {
            "member": {"Disabled": table(self.paths, 1.8 * level), "other": table(self.paths, level)},
            "before": static_table(0.5) if sex == "M" else table(self.paths, 0.4),
            "spouse": {"Deferred": table(self.paths, 1.3 * level), "other": table(self.paths, 1.2 * level)},
        }

    def members(self, rows=None, **options):
        named = {"retired": "Left work", "guarantee": "Years certain", "lump_sum": "Cash"}
        tranches = "|".join(f"{header}:{rule}" if rule else header for header, rule in self.tranches.items())
        return xlmort.read_members(self.rows if rows is None else rows, **{"tranches": tranches, **named, **options})

    @property
    def inputs(self):
        men, women = self.tables("M"), self.tables("F")
        return {
            "male": men["member"],
            "female": women["member"],
            "interest": curve(DISCOUNT),
            "date": self.date,
            "by": "status",
            "male_before": men["before"],
            "female_before": women["before"],
            "male_spouse": men["spouse"],
            "female_spouse": women["spouse"],
            "frequency": 12,
            "timing": "arrears" if self.arrears else "advance",
            "increases": increases(),
            "increase_date": f"{PLAIN_MONTH + 1}-01",
            "guarantee": 7,
            "guarantee_from": "retirement",
            "spouse_fraction": 0.5,
            "survivors": "Widow|Dependant",
            "spouse_cover": self.cover,
            "spouse_tables": "after_death" if self.after_death else "always",
        }

    def value(self, members=None, **changes):
        return xlmort.liability(members or self.members(), **self.inputs | changes)

    def looped(self, number, path=None):
        """One row's values by tranche, and its cash flows by year."""
        row = self.rows.iloc[number]
        own, other = self.tables(row["sex"]), self.tables("F" if row["sex"] == "M" else "M")
        stages = {"before": own["before"], "member": own["member"], "spouse": other["spouse"]}
        tables = {
            stage: rates(each.get(row["Status"], each["other"]) if isinstance(each, dict) else each, path)
            for stage, each in (stages | {"spouse as member": other["member"]}).items()
        }
        rising = RULES.get(row["escalation"], {"index": PLAIN_RATE, "date": PLAIN_MONTH})
        member = {
            "birth": row["birth"],
            "retires": row["retirement_age"] if np.isnan(row["Left work"]) else row["Left work"] - row["birth"],
            "guarantee": 7 if np.isnan(row["Years certain"]) else row["Years certain"],
            "tranches": [(row[header], RULES.get(rule, rising)) for header, rule in self.tranches.items()],
            "revaluation": RULES.get(row["revaluation"], {"index": row["revaluation"]}),
            "lump_sum": row["Cash"],
            "spouse_share": 0.5 * row["married"] * (row["Status"] != "Widow"),
            "spouse_birth": row["spouse_birth"],
        }
        terms = {"cover": self.cover, "after_death": self.after_death, "arrears": self.arrears}
        return plain_scheme.member_values(member, tables, DISCOUNT, self.date, self.month, **terms)
