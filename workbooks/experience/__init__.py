"""The experience template."""
