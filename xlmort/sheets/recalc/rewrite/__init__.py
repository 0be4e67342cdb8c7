"""Rewriting formulas so that the engine evaluates them as Excel would."""
