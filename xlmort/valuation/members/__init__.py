"""Member data: reading it, and finding who is in force at a date."""
