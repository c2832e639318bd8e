// The measures' formula, and its bounds. pggpu/backends/cpu/sets/measures.py has the same for numba.
#pragma once
#include "common.cuh"

enum Scale {  // as in contracts/measures.py
    RAW, SUM, MAGNITUDE, UNION, NEARNESS, WEIGHTED_COSINE, WEIGHTED_JACCARD,
    JACCARD, OVERLAP, COSINE, SORENSEN, CONTAINMENT
};

DEVICE f64 divisor_of(int scale, f64 common, f64 a, f64 b) {
    if (scale == JACCARD || scale == WEIGHTED_JACCARD) return a + b - common;
    if (scale == SORENSEN) return (a + b) / 2;
    if (scale == CONTAINMENT) return a;
    return scale == OVERLAP ? min(a, b) : sqrt(a * b);
}

// Scores a count, or an estimate of one. An empty set scores 0.
DEVICE f64 scaled(int scale, f64 common, f64 a, f64 b) {
    if (scale <= UNION) return scale == UNION ? a + b - common : common;
    return common / max(divisor_of(scale, common, a, b), 1.0);
}

// Scores a sum of paths, which weights or sampling may have taken beyond the sizes.
DEVICE f64 score_of_paths(int scale, f64 total, f64 a, f64 b) {
    if (scale == NEARNESS) return 2 * total - b;
    const f64 common = scale == WEIGHTED_COSINE ? total : min(total, min(a, b));
    return scale == UNION ? a + b - common : min(common / divisor_of(scale, common, a, b), 1.0);
}

// No sum up to this scores more with a size from b up, even by rounding. Not for a union.
DEVICE f64 most_for_paths(int scale, f64 total, f64 a, f64 b) {
    if (scale == SUM) return total;
    const f64 common = min(total, a);
    return min(common / divisor_of(scale, common, a, b), 1.0);
}

// No sum up to this reaches the score, whatever b is. It is 0 for a measure with no such bound.
DEVICE f64 least_sum_for_any(int scale, f64 score, f64 a) {
    const f64 factor = scale <= MAGNITUDE                              ? 1
                       : scale == JACCARD || scale == WEIGHTED_JACCARD ? a
                       : scale == COSINE                               ? a * score
                       : scale == SORENSEN                             ? a / 2
                                                                       : 0;
    return score > 0 ? score * factor * (1 - 1e-9) : 0;
}
