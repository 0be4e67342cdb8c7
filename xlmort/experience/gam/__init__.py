"""The generalised additive model (GAM) of a portfolio's risk factors: ln η is an intercept plus a sum of terms."""
