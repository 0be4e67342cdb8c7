"""Life contingencies: annuities, assurances and the yield curves that discount them."""
