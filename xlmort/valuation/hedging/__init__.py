"""Longevity swaps: their legs, their premium, and the risk that they remove from a scheme."""
