"""Spread models: a small population's mortality as a difference from that of a reference."""
