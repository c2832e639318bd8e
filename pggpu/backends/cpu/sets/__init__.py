"""Comparing sets: hubs held as bits, triangles, ranking, and the estimators of sketches."""
