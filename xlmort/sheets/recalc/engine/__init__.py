"""Running the formula engine, formualizer, on a workbook."""
