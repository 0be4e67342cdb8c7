"""Exposure and experience from member records."""
