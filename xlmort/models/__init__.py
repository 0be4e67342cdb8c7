"""Stochastic mortality models fitted to a population: the age-period-cohort family, and spreads from a reference."""
