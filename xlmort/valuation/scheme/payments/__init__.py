"""The expected payments of a scheme and their present value, calculated at model points."""
