import pytest

from xlmort.sheets.recalc.report.number_formats import formatted

ACCOUNTING = r'_(* #,##0_);_(* \(#,##0\);_(* "-"_);_(@_)'


@pytest.mark.parametrize(
    ("value", "code", "shown"),
    [
        (1234567.891, "#,##0", "1,234,568"),
        (2.5, "0", "3"),
        (2.675, "0.00", "2.68"),
        (1.5, "0.0##", "1.5"),
        (0.0234, "0.00%", "2.34%"),
        (-1234.5, '"£"#,##0.00', "-£1,234.50"),
        (1234.0, "#,##0 [$€-407]", "1,234 €"),
        (-5000.0, ACCOUNTING, "(5,000)"),
        (0.0, ACCOUNTING, "0"),
        (-5.0, "0;[Red]0", "-5"),
        (1234567.0, '0.0,,"m"', "1.2m"),
        (1.2e-7, "0.00E+00", "1.20E-07"),
        (46022.0, "[$-F800]dddd, mmmm dd, yyyy", "2025-12-31"),
        (0.5, "h:mm", "0.5"),
        (0.25, "# ?/?", "0.25"),
        (7.0, ";;;", "7"),
        (1 / 3, "General", "0.3333333333"),
    ],
)
def test_a_number_is_shown_as_its_cell_shows_it(value, code, shown):
    assert formatted(value, code) == shown
