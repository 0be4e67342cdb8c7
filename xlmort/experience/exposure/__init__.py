"""Exposed to risk from member records."""
