"""Reading input: from cells and files to labelled grids and records.

`formats` turns a file into a `cells.grid.Grid`, and `layouts` finds the table, curve or records in it.
"""
