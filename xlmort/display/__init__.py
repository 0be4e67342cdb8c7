"""What each kind of object shows: its tables, and its charts as plain data.

`contents.py` is the one description. `.plot()`, the report page and Excel's Report button all draw from it.
"""
