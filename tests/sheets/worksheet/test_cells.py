"""What Excel makes of a value that is joined to an option's name with &, in other languages than English."""

import pytest

from xlmort import MortError
from xlmort.sheets.worksheet import cells


@pytest.mark.parametrize(("true", "false"), [("WAHR", "FALSCH"), ("VRAI", "FAUX"), ("Sand", "falsk"), ("yes", "0")])
def test_truth_values_are_read_in_any_excels_language(true, false):
    assert (cells.truth(true), cells.truth(false)) == (True, False)


@pytest.mark.parametrize("has_decimal_comma", [True, False])
def test_three_decimals_after_a_comma_are_read_only_where_excel_writes_them(has_decimal_comma):
    token = cells.CALLER.set(cells.Caller(has_decimal_comma=has_decimal_comma))
    try:
        for text in ["5,000"] if has_decimal_comma else ["5,000", "1,125"]:
            with pytest.raises(MortError, match="without the comma"):
                cells.number(text)
        assert not has_decimal_comma or cells.number("1,125") == 1.125
    finally:
        cells.CALLER.reset(token)
