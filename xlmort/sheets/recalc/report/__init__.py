"""The report: one HTML page on a recalculated workbook, from which a reviewer can sign."""
