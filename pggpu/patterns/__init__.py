"""Triangles and the other questions that neighbourhood intersections answer."""
