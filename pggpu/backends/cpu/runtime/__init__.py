"""How CPU kernels are compiled, cached and run on threads."""
