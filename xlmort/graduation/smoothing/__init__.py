"""Graduation by local likelihood, or by Brass's relation to a reference table."""
