"""Laplacian solvers, and what stands on them: resistances, sparsifiers and smoothing."""
