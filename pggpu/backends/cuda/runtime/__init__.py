"""How GPUs are found, and how kernels are compiled and launched on them."""
