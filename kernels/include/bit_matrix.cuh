// The edges among one vertex's successors, as bits. A warp shares the matrix, which is stored word by
// word, so that lanes on 32 neighbouring rows load neighbouring addresses.
#pragma once
#include "runs.cuh"

template <class Value>
DEVICE Value warp_max(Value value) {
    for (int step = WARP / 2; step > 0; step >>= 1)
        value = max(value, __shfl_xor_sync(ALL_LANES, value, step));
    return value;
}

struct BitMatrix {
    u32* bits;
    int words;  // a root has under 2^16 successors in any graph that fits, so offsets fit 32 bits

    DEVICE u32& at(int v, int word) const { return bits[(u32)word * words * 32 + v]; }

    // Sets the bits of the 32 rows from `base`.
    DEVICE void fill_rows(const Csr& graph, Row mine, int base, bool symmetric) const {
        const i32 v = mine.items[min(base + lane_id(), mine.size - 1)];
        const int size = base + lane_id() < mine.size ? graph.degree(v) : 0;
        for_each_in_runs(graph, graph.start(v), size, [&](i64, i32 w, int owner, bool real) {
            const int i = base + owner, j = position_of(mine.items, mine.size, w);
            if (!real || j < 0) return;
            atomicOr(&at(i, j / 32), 1u << j % 32);
            if (symmetric) atomicOr(&at(j, i / 32), 1u << i % 32);
        });
    }

    DEVICE void fill(const Csr& graph, Row mine, bool symmetric) const {
        for (i64 i = lane_id(); i < (i64)words * words * 32; i += WARP) bits[i] = 0;
        __syncwarp();
        for (int base = 0; base < mine.size; base += WARP) fill_rows(graph, mine, base, symmetric);
    }
};
