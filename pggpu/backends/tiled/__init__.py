"""A backend whose arrays are on the host, and whose costliest primitives go through a GPU in tiles.

triangles.py cuts a graph by the colours of its vertices, and tables.py cuts it into runs of rows.
comparing.py brings pairs of rows together, by blocks.py. backend.py offers them as primitives.
"""
