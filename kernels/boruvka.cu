// One round of Borůvka's method, a thread for each edge.
#include "include/common.cuh"

// Late rounds have few groups. Reading first spares them nearly all of the contended atomics.
DEVICE void raise_to(u64* best, u64 key) {
    if (peek(best) < key) atomicMax(best, key);
}

KERNEL offer_edges(const i32* __restrict__ us, const i32* __restrict__ vs,
                   const u64* __restrict__ keys, i64 edges, const i32* __restrict__ groups,
                   u64* best) {
    for (i64 edge = thread_id(); edge < edges; edge += thread_count()) {
        const i32 a = groups[us[edge]], b = groups[vs[edge]];
        if (a == b) continue;
        raise_to(best + a, keys[edge]);
        raise_to(best + b, keys[edge]);
    }
}
