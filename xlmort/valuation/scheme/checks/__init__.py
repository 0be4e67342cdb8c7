"""Warnings on a valuation: members, tables and options that can be valued but are probably mistaken."""
