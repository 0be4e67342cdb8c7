"""Simulating a model's indices, and turning them into death rates."""
