"""Smoothing a thin experience, projecting it, and weighing the resulting tables against each other."""
