"""Recalculating many workbooks and cases, unattended."""
