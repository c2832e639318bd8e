// Work spread by arc rather than by row, so that a hub costs no thread more than a leaf does.
#pragma once
#include "runs.cuh"
#include "stretches.cuh"

// The row that holds `arc`, known to be one of first..last.
DEVICE i32 row_of(const i64* indptr, i32 first, i32 last, i64 arc) {
    return first + lower_bound(indptr + first + 1, last - first, arc + 1);
}

// Calls visit(arc, u, real) with whole warps on consecutive arcs. Where a warp has fewer than 32,
// its last lanes repeat the last arc, and `real` is false.
template <class Visit>
DEVICE void for_each_arc_slot(const i64* indptr, i32 rows, Visit visit) {
    Stretch(indptr, 0, rows, 1).for_each_part(1, 0, [&](Part part) {
        const i32 first = part.row - lane_id();
        for_each_packed(part.start, part.size,
                        [&](i64 arc, int owner, bool real) { visit(arc, first + owner, real); });
    });
}

// Calls visit(arc, u) for every arc.
template <class Visit>
DEVICE void for_each_arc(const i64* indptr, i32 rows, Visit visit) {
    for_each_arc_slot(indptr, rows, [&](i64 arc, i32 u, bool real) {
        if (real) visit(arc, u);
    });
}

// The edges u < v of an undirected graph. firsts[u] of them come before u's own, which end its list.
RECORD Edges {
    Csr graph;
    const i64* firsts;

    // Calls visit(edge, real, u, v) as `for_each_arc_slot` does.
    template <class Visit>
    DEVICE void for_each(Visit visit) const {
        Stretch(firsts, 0, graph.rows, 1).for_each_part(1, 0, [&](Part part) {
            const i32 first = part.row - lane_id();
            const i64 shift = part.size ? graph.stop(part.row) - __ldg(firsts + part.row + 1) : 0;
            for_each_packed(part.start, part.size, [&](i64 edge, int owner, bool real) {
                const i32 v = graph.target(edge + __shfl_sync(ALL_LANES, shift, owner));
                visit(edge, real, first + owner, v);
            });
        });
    }
};
