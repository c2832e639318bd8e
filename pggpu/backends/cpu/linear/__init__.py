"""Linear systems: the preconditioners that only the CPU has."""
