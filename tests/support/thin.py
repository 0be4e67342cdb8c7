"""A thin experience drawn from a known reference, and worksheet calls on the two."""

import functools

import numpy as np

import xlmort
from support import forms
from support.simulated import grid, projection, rows

AGES, YEARS = np.arange(60, 90), np.arange(2008, 2020)


def reference():
    return projection()


@functools.cache
def forces():
    """The reference's, by age and year."""
    return -np.log1p(-np.asarray(xlmort.q(reference(), AGES[:, None], YEARS[None, :])))


def data_of(deaths, exposures, **options):
    return xlmort.read_data(grid(deaths, AGES, YEARS), grid(exposures, AGES, YEARS), **options)


def exposures(lives=1000):
    return lives * np.exp(-0.05 * (AGES[:, None] - 60)) * np.ones(len(YEARS))


@functools.cache
def experience(seed=0, lives=1000, ratio=0.8):
    """Without a seed, the deaths are just those expected."""
    expected = ratio * forces() * exposures(lives)
    return data_of(expected if seed is None else np.random.default_rng(seed).poisson(expected), exposures(lives))


def graduated(method, data=None, **options):
    """With a given smoothing, which is quick."""
    smoothing = {"degree": 1, "bandwidth": 1.5 if method == "relational" else 12}
    smoothing |= {"reference_bandwidth": 1.5} if method == "mixed" else {}
    options = options if method == "brass" else smoothing | options
    return xlmort.graduate(data or experience(), method, None if method == "local" else reference(), **options)


class Sheet(forms.Sheet):
    def __init__(self):
        super().__init__()
        self.data = self("DATA", rows(experience().deaths), rows(experience().exposures))
        self.reference = self("TABLE", rows(reference().rates()))

    def reason(self, name, *given):
        return self.outcome(name, *given).reason
