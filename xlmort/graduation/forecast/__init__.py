"""Projecting a graduation into future years."""
