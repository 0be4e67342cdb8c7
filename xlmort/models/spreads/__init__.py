"""A small population, described by its distance from a reference."""
