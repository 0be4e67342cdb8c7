"""Member records with known effects, and a split of them that shares no code with the library's."""

import functools
import itertools

import numpy as np
import pandas as pd

import xlmort
from support.forms import Sheet

AGES = np.arange(121)
OPENS, CLOSES = 2015, 2020
GRADES = {"a": 0.0, "b": 0.3, "c": -0.2}


def force(age, male=True):
    """The men's is that against which R's figures for oldmort.csv were worked out."""
    return np.exp(-9.5 + 0.095 * age) * np.where(male, 1, 0.7)


def rates(male=True):
    return [["age", "mu"], *zip(AGES.tolist(), force(AGES, male).tolist(), strict=True)]


@functools.cache
def tables():
    return [xlmort.read_table(rates(male), rates="mu") for male in (True, False)]


@functools.cache
def records(size=1500, seed=1, frailty=0.0):
    """In decimal years. With `frailty`, each life's force is multiplied by a gamma variate of that variance."""
    random = np.random.default_rng(seed)
    male, grade = random.random(size) < 0.5, random.choice(list(GRADES), size)
    birth, pension = OPENS - random.uniform(60, 88, size), random.lognormal(9, 0.6, size).round()
    entry = OPENS + (random.random(size) < 0.2) * random.uniform(0, 4, size)
    level = np.exp(pd.Series(grade).map(GRADES).to_numpy() - 0.3 * (np.log(pension) - 9))
    level *= random.gamma(1 / frailty, frailty, size) if frailty else 1
    return _with_deaths(random, male, birth, entry, level).assign(pension=pension, grade=grade)


def scheme(seed, effect, size=6000, spread=0.8):
    """Pensioners whose ln η is `effect(pension)`. The pensions are lognormal, and `spread` is their σ."""
    random = np.random.default_rng(seed)
    male, birth = random.random(size) < 0.5, OPENS - random.uniform(60, 88, size)
    pension = np.ceil(random.lognormal(9, spread, size))
    return _with_deaths(random, male, birth, float(OPENS), np.exp(effect(pension))).assign(pension=pension)


def _with_deaths(random, male, birth, entry, level):
    hazard = np.append(0, np.cumsum(force(AGES[:-1])))
    luck = random.exponential(size=len(male)) / level / np.where(male, 1, 0.7)
    death = birth + np.interp(np.interp(entry - birth, AGES, hazard) + luck, hazard, AGES)
    columns = {"sex": np.where(male, "M", "F"), "birth": birth, "entry": entry, "exit": np.minimum(death, CLOSES)}
    return pd.DataFrame({"id": range(len(male)), **columns, "died": 1 * (death < CLOSES)})


@functools.cache
def split(*arguments):
    """A row for each member, year and age."""
    pieces = []
    for life in records(*arguments).itertuples():
        cuts = [year + part for year in range(OPENS, CLOSES) for part in (0, life.birth % 1)]
        cuts = [life.entry, *(cut for cut in cuts if life.entry < cut < life.exit), life.exit]
        for start, stop in itertools.pairwise(cuts):
            middle = (start + stop) / 2
            pieces.append(
                (life.id, int(middle), int(middle - life.birth), stop - start, life.died * (stop == life.exit))
            )
    frame = pd.DataFrame(pieces, columns=["id", "year", "age", "time", "died"])
    frame = frame.join(records(*arguments)[["sex", "pension", "grade"]], on="id")
    return frame.assign(expected=frame["time"] * force(frame["age"], frame["sex"] == "M"))


def fitted(terms=None, frame=None, **options):
    members = xlmort.read_members(records() if frame is None else frame)
    return xlmort.fit_experience(members, *tables(), terms, **options)


def cells(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


class Fund(Sheet):
    """A sheet with the two tables and the simulated members on it."""

    def __init__(self, folder=None):
        super().__init__(folder)
        self.male, self.female = (self("TABLE", rates(male), None, "rates=mu") for male in (True, False))
        self.members = self("MEMBERS", cells(records()))

    def experience(self, terms=None, options=None, members=None):
        return self("EXPERIENCE", members or self.members, self.male, self.female, terms, options)

    def reason(self, name, *given):
        reason = self.outcome(name, *given).reason
        assert len(reason) < 255, reason
        return reason

    def warnings(self, handle):
        return str(self("GET", handle, "warnings"))

    def frame(self, handle, item, key=None):
        header, *rows = self("GET", handle, item, key)
        return pd.DataFrame(rows, columns=header).set_index(header[0])
