"""Recalculating a workbook without Excel."""
