// Lists of vertices that are filled on the device and then shared out by arc.
//
// One word counts a list's vertices and, below them, their arcs. One atomic addition so gives a warp
// both its slots and their offsets, and no scan has to follow.
#pragma once
#include "arcs.cuh"

// The arrays may hold several lists, one after another. No vertex enters a list twice.
RECORD Frontier {
    Csr csr;
    i32* vertices;
    i64* offsets;  // each list's first is 0
    u64* size;
    i32 arc_bits;

    DEVICE Frontier number(i64 list) const {
        return {csr, vertices + list * csr.rows, offsets + list * csr.rows + list, size + list, arc_bits};
    }

    DEVICE i64 arcs_in(u64 packed) const { return packed & ((1ull << arc_bits) - 1); }
    DEVICE i32 count() const { return (i32)(peek(size) >> arc_bits); }
    DEVICE i64 work() const { return count() + arcs_in(peek(size)); }
    DEVICE Listed listed() const { return {csr, vertices, offsets, count()}; }

    // The whole warp must call this.
    DEVICE void add(bool wants, i32 v) const {
        if (!__ballot_sync(ALL_LANES, wants)) return;
        u64 end = warp_scan(wants ? (1ull << arc_bits) + csr.degree(v) : 0);
        end += __shfl_sync(ALL_LANES, lane_id() == WARP - 1 ? atomicAdd(size, end) : 0, WARP - 1);
        if (wants) vertices[(end >> arc_bits) - 1] = v, offsets[end >> arc_bits] = arcs_in(end);
    }
};
