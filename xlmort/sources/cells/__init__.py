"""Grids of cells, and the numbers, dates, ages and header words that they hold."""
