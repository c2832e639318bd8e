// Lock-free union-find. A root is only ever linked below a smaller vertex, so a set's root is its
// smallest.
#pragma once
#include "common.cuh"

// Halves the path on the way up. A racing write is harmless, since any ancestor will do;
// `volatile` keeps the reads out of the incoherent L1 cache.
DEVICE i32 find(volatile i32* parents, i32 u) {
    for (i32 parent = parents[u]; parent != u; parent = parents[u]) {
        const i32 grandparent = parents[parent];
        if (grandparent != parent) parents[u] = grandparent;
        u = grandparent;
    }
    return u;
}

// Returns the root that this call linked below another, or -1 if the two were in one set.
DEVICE i32 unite(i32* parents, i32 u, i32 v) {
    for (i32 a = find(parents, u), b = find(parents, v); a != b; a = find(parents, a)) {
        const i32 high = max(a, b);
        b = min(a, b);
        a = atomicCAS(parents + high, high, b);
        if (a == high) return high;
    }
    return -1;
}
