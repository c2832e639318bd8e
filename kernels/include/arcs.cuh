// Work spread by arc rather than by row, so that a hub costs no thread more than a leaf does.
#pragma once
#include "common.cuh"

// The row that holds `arc`, known to be one of first..last.
DEVICE i32 row_of(const i64* indptr, i32 first, i32 last, i64 arc) {
    return first + lower_bound(indptr + first + 1, last - first, arc + 1);
}

// Calls visit(arc, u, real) with whole warps on 32 consecutive arcs; `real` is false past the end.
// A warp searches all rows once for the ends of its tile, and its lanes search between the two.
template <class Visit>
DEVICE void for_each_arc_slot(const i64* indptr, i32 rows, Visit visit) {
    constexpr int ARCS_PER_WARP = 8 * WARP;
    const i64 arcs = indptr[rows];
    for (i64 tile = warp_id() * ARCS_PER_WARP; tile < arcs; tile += warp_count() * ARCS_PER_WARP) {
        const i64 end = min(tile + ARCS_PER_WARP, arcs);
        const i32 bound = row_of(indptr, 0, rows - 1, lane_id() == 0 ? tile : end - 1);
        const i32 first = __shfl_sync(ALL_LANES, bound, 0), last = __shfl_sync(ALL_LANES, bound, 1);
        for (i64 arc = tile + lane_id(); arc - lane_id() < end; arc += WARP)
            visit(arc, row_of(indptr, first, last, arc), arc < end);
    }
}

// Calls visit(arc, u) for every arc.
template <class Visit>
DEVICE void for_each_arc(const i64* indptr, i32 rows, Visit visit) {
    for_each_arc_slot(indptr, rows, [&](i64 arc, i32 u, bool real) {
        if (real) visit(arc, u);
    });
}
