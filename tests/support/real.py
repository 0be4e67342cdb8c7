"""The real files, found through XLMORT_TEST_DATA. Tests that need them skip without it."""

import functools
import os
from pathlib import Path

import pytest

import xlmort
from xlmort.sources.formats.soa_library import library_path

STUDY = ["AUT", "DNK", "GBRTENW", "FIN", "FRATNP", "DEUTW", "JPN", "NLD", "NOR", "ESP", "SWE", "CHE", "USA"]
AG_POOL = ["AUT", "BEL", "DNK", "GBRTENW", "DEUTW", "FIN", "FRATNP", "ISL", "IRL", "LUX", "NLD", "NOR", "SWE", "CHE"]
COUNTRIES = [*STUDY, "BEL", "IRL", "ISL", "LUX"]
NEEDS_DATA = "needs the real data: set XLMORT_TEST_DATA"


def data_path(relative=""):
    folder = os.environ.get("XLMORT_TEST_DATA")
    if not folder or not (Path(folder) / relative).exists():
        pytest.skip(NEEDS_DATA)
    return (Path(folder) / relative).resolve()


def soa(number):
    """A file of the Society of Actuaries' library, which comes with the test extra."""
    return library_path(f"soa:{number}")


def hmd_files(country):
    return data_path(f"hmd/{country}/Deaths_1x1.txt"), data_path(f"hmd/{country}/Exposures_1x1.txt")


@functools.cache
def hmd(country, sex="male"):
    return xlmort.read_data(*hmd_files(country), sex)


@functools.cache
def european_trend(sex="male", ages="0-90", years="1970-2010", model="lc"):
    return xlmort.fit(xlmort.pool([hmd(country, sex) for country in AG_POOL]), model, ages, years)


def hmd_formula(country, sex="male"):
    return '=MORT_DATA("{}","{}","{}")'.format(*hmd_files(country), sex)
