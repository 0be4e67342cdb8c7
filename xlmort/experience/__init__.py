"""Exposure from member records, and how the members' mortality differs from a table."""
