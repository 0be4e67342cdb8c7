"""The Python side of the add-in's buttons."""
