"""Projecting fitted models: time-series dynamics, simulation, couples, backtests and risk-neutral tables."""
