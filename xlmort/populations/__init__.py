"""Deaths and central exposures by age and calendar year, and pools of them."""
