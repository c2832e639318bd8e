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
DEVICE void for_each_arc_slot(const i64* indptr, i32 rows, Visit visit, Crew crew = whole_grid()) {
    Stretch(indptr, 0, rows, 1, crew).for_each_part(1, 0, [&](Part part) {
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

// Some rows of a graph, laid end to end. Row number i brings its last offsets[i + 1] - offsets[i] arcs.
RECORD Listed {
    Csr csr;
    const i32* vertices;  // or null, for every row
    const i64* offsets;
    i32 count;

    DEVICE i32 vertex(i32 i) const { return vertices ? vertices[i] : i; }

    // From a place among the listed arcs to the graph's own number for that arc.
    DEVICE i64 shift(i32 i) const { return csr.stop(vertex(i)) - offsets[i + 1]; }

    // Calls visit(place, arc, i, real) as `for_each_arc_slot` does.
    template <class Visit>
    DEVICE void for_each(Visit visit, Crew crew = whole_grid()) const {
        Stretch(offsets, 0, count, 1, crew).for_each_part(1, 0, [&](Part part) {
            const i32 first = part.row - lane_id();
            const i64 own_shift = part.size ? shift(part.row) : 0;
            for_each_packed(part.start, part.size, [&](i64 place, int owner, bool real) {
                visit(place, place + __shfl_sync(ALL_LANES, own_shift, owner), first + owner, real);
            });
        });
    }
};

// The edges u < v of an undirected graph. firsts[u] of them come before u's own, which end its list.
RECORD Edges {
    Csr graph;
    const i64* firsts;

    // Calls visit(edge, real, u, v) as `for_each_arc_slot` does.
    template <class Visit>
    DEVICE void for_each(Visit visit) const {
        Listed{graph, nullptr, firsts, graph.rows}.for_each([&](i64 edge, i64 arc, i32 u, bool real) {
            visit(edge, real, u, graph.target(arc));
        });
    }
};
