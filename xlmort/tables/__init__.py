"""Mortality tables and improvement scales, the operations on them, and survival probabilities."""
