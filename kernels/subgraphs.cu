// Keeping some of a graph's arcs: by rank, by coin flip or by colour.
#include "include/arcs.cuh"
#include "include/selection.cuh"

KERNEL mark_upward(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                   const i32* __restrict__ rank, u32* __restrict__ marks,
                   i32* __restrict__ counts) {
    for_each_arc_slot(indptr, rows, [&](i64 arc, i32 u, bool real) {
        mark(marks, counts, arc, real && rank[indices[arc]] < rank[u]);
    });
}

KERNEL list_edges(Edges edges, i32* __restrict__ us, i32* __restrict__ vs) {
    edges.for_each([&](i64 edge, bool real, i32 u, i32 v) {
        if (real) us[edge] = u, vs[edge] = v;
    });
}

KERNEL mark_random(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                   u64 key, u64 threshold, u32* __restrict__ marks, i32* __restrict__ counts) {
    for_each_arc_slot(indptr, rows, [&](i64 arc, i32 u, bool real) {
        const i32 v = indices[arc];
        const u64 edge = (u64)min(u, v) << 32 | max(u, v);
        mark(marks, counts, arc, real && random_bits(key, edge) >> 32 < threshold);
    });
}

KERNEL mark_monochrome(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                       u64 key, u32 colors, u32* __restrict__ marks, i32* __restrict__ counts) {
    const auto color = [&](i32 v) { return (random_bits(key, v) >> 32) * colors >> 32; };
    for_each_arc_slot(indptr, rows, [&](i64 arc, i32 u, bool real) {
        mark(marks, counts, arc, real && color(u) == color(indices[arc]));
    });
}

// In the next two, vertex u becomes names[u] if `rename` is set.

KERNEL size_rows(const i64* __restrict__ indptr, i32 rows, const u32* __restrict__ marks,
                 const i64* __restrict__ ends, bool rename, const i32* __restrict__ names,
                 i64* __restrict__ sizes) {
    const Selection kept{marks, ends};
    for (i64 u = thread_id(); u < rows; u += thread_count())
        sizes[rename ? names[u] : u] = kept.before(indptr[u + 1]) - kept.before(indptr[u]);
}

KERNEL pack_rows(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                 const u32* __restrict__ marks, const i64* __restrict__ ends, bool rename,
                 const i32* __restrict__ names, const i64* __restrict__ new_indptr,
                 i32* __restrict__ new_indices) {
    const Selection kept{marks, ends};
    for_each_arc(indptr, rows, [&](i64 arc, i32 u) {
        if (!kept.has(arc)) return;
        const i64 shift = rename ? new_indptr[names[u]] - kept.before(indptr[u]) : 0;
        new_indices[kept.before(arc) + shift] = rename ? names[indices[arc]] : indices[arc];
    });
}
