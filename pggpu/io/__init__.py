"""Graphs, tables and sketches in files."""
