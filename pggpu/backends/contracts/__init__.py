"""What an algorithm may ask of a device: one module for each family of primitives.

A family has its records and a Protocol, whose docstrings are the promise. The modules of the same
name in cpu/ and cuda/ keep it, with bit-identical results.

Primitives trust their arguments: indices are validated, and arrays have the stated type and are
contiguous, before any gets here.

Floating-point sums are added in whatever order suits the device, but never depend on the number of
threads. Callers that need identical results pass values whose sums are exact, such as multiples of
a small power of two.
"""
