"""The generalised additive model of a portfolio's risk factors."""
