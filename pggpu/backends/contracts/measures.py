"""How the common members of two sets, of sizes a and b, become a score.

similarities/measures.py defines the measures. Their one formula is in cpu/sets/measures.py for
numba, and in kernels/include/measures.cuh for CUDA. Kernels receive a position in SCALES.
"""

SCALES = (
    "raw",  # an estimate, left outside its possible range if chance put it there
    *("sum", "magnitude", "union"),
    # These take the sums of a row's weights for its size:
    "nearness",  # 2 sum − b
    "weighted_cosine",
    "weighted_jaccard",  # where a path counts as the lesser of its two arcs
    *("jaccard", "overlap", "cosine", "sorensen", "containment"),
)
