// The subgraph that some vertices induce. One pass marks the arcs that stay, and one copies them.
#include "include/arcs.cuh"
#include "include/selection.cuh"

// An arc of the graph, and its target's place among the chosen vertices, or -1 if it does not stay.
struct Named {
    i64 arc;
    i32 name;
};

// With a table of `names`, whole rows are listed. Without, a row longer than the list of vertices
// brings an item for each of those, which is sought in it. So a hub costs no more than any row.
RECORD Chosen {
    Listed rows;
    const i32* names;  // or null

    DEVICE Named named(i64 place, i64 arc, i32 i) const {
        const Csr& graph = rows.csr;
        if (names) return {arc, __ldg(names + graph.target(arc))};
        const i64 start = graph.indptr[rows.vertices[i]];
        const int size = graph.stop(rows.vertices[i]) - start, item = place - rows.offsets[i];
        const bool is_hub = size > rows.count;  // one search serves both, so that lanes keep in step
        const int at = position_of(is_hub ? graph.indices + start : rows.vertices, max(size, rows.count),
                                   is_hub ? rows.vertices[item] : graph.target(arc));
        return is_hub ? Named{start + at, at < 0 ? -1 : item} : Named{arc, at};
    }
};

KERNEL mark_named(Chosen chosen, u32* __restrict__ marks, i32* __restrict__ counts) {
    chosen.rows.for_each([&](i64 place, i64 arc, i32 i, bool real) {
        mark(marks, counts, place, real && chosen.named(place, arc, i).name >= 0);
    });
}

KERNEL copy_named(Chosen chosen, const u32* __restrict__ marks, const i64* __restrict__ ends,
                  i64* __restrict__ indptr, i32* __restrict__ indices, i64* __restrict__ places) {
    const Listed& rows = chosen.rows;
    const Selection kept{marks, ends};
    for (i64 i = thread_id(); i < rows.count; i += thread_count())
        indptr[i + 1] = kept.before(rows.offsets[i + 1]);
    rows.for_each([&](i64 place, i64 arc, i32 i, bool real) {
        if (!real || !kept.has(place)) return;
        const Named found = chosen.named(place, arc, i);
        const i64 at = kept.before(place);
        indices[at] = found.name, places[at] = found.arc;
    });
}
