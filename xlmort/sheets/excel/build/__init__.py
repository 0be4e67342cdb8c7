"""Building the add-in's file: its VBA, its ribbon and the buttons on a sheet."""
