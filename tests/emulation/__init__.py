"""Runs the CUDA path without a GPU: the unchanged kernels, under the real launchers.

cuda.h and runtime.cpp execute kernels, harness.py builds and calls them, and strict_cupy.py stands
in for CuPy. None of this measures speed, and none of it models a GPU's memory ordering.
"""
