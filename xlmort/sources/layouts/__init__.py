"""Finding a table, a yield curve or a list of records in a grid of cells."""
