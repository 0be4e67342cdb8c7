"""A scheme's risk: its figures on the tables' paths, and from the members' own deaths."""
