"""The CUDA backend: CuPy arrays, and the kernels in kernels/.

Each module here meets the contract of the same name, by launching that family's .cu file.
"""
