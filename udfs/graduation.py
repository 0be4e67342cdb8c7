"""Graduating a thin experience, and the risk in the choice of model."""
