"""Exact and sketched analysis of large graphs, on CUDA kernels or on every CPU core."""

import lazy_loader

__version__ = "0.1.0"

# __init__.pyi lists the names. Each one's module is imported on first use.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "distributed"]  # which needs an extra
