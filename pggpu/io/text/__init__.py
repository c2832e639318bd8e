"""Guessing the layout of a text table, and parsing it."""
