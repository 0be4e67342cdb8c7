"""Calling worksheet functions: the registry, handles, and conversion of cells in both directions."""
