"""Algorithms that see each edge once, and never hold the whole graph."""
