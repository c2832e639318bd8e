"""The CPU backend: NumPy arrays, and numba kernels on every core.

Each module here meets the contract of the same name.
"""
