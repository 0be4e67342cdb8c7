"""The coherent template."""
