"""XTbML that is not mortality, and a sweep of the Society of Actuaries' library."""

import pytest

import xlmort
from support import xtbml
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
