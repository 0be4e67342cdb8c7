"""The functions of `xlmort` as a Python program meets them: checked arguments, pandas labels, help and sample data."""
