"""The graduation template."""
