"""What a workbook holds besides its cells: charts, pivot tables, drop-down lists and settings."""
