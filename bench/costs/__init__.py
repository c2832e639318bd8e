"""The work that the CUDA path does, counted on the simulated GPU. A count is not a timing."""
