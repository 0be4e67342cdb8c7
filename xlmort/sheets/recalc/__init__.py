"""Recalculating a workbook without Excel.

`xlsx` reads the file, `rewrite` prepares each formula for the formula engine (formualizer), and `engine` evaluates
them, calling back to xlmort for the MORT_ functions and for those in `functions`. `recalculate.py` runs these steps and
writes the results into a copy of the file. `check.py` compares them with the values that the file was saved with.
"""
