"""The CUDA backend: CuPy arrays, and the kernels in kernels/."""
