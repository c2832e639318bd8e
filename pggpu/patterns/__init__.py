"""Small patterns in a graph: triangles and cliques."""
