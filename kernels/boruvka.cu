// One round of Borůvka's method.
//
// A vertex's offer is its best crossing arc, under that arc's score. It stands until the arc's ends
// are in one group, and only then is the row searched again.
#include "include/arcs.cuh"

constexpr int ARC_BITS = 40, DROPPED_BITS = 7;  // as in contracts/boruvka.py
constexpr u64 ARC_MASK = (1ull << ARC_BITS) - 1, UNSEEN = ~0ull;

DEVICE bool is_stale(const Csr& graph, const i32* groups, i64 u, u64 offer) {
    return offer == UNSEEN || (offer && groups[graph.target(offer & ARC_MASK)] == groups[u]);
}

// Late rounds have few groups. Reading first spares them nearly all of the contended atomics.
DEVICE void raise_to(u64* best, u64 key) {
    if (peek(best) < key) atomicMax(best, key);
}

// Positive floats are ordered as their bits are, which `scores` has. `found` starts as zeros.
KERNEL search_rows(Csr graph, const u32* __restrict__ scores, const i32* __restrict__ groups,
                   const u64* __restrict__ offers, u64* found) {
    Stretch(graph.indptr, 0, graph.rows, 1).for_each_part(1, 0, [&](Part part) {
        const bool is_searched = part.size && is_stale(graph, groups, part.row, offers[part.row]);
        const i32 first = part.row - lane_id(), own_group = is_searched ? groups[part.row] : 0;
        part.size = is_searched ? part.size : 0;
        for_each_in_runs(graph, part.start, part.size, [&](i64 arc, i32 v, int owner, bool real) {
            const i32 group = __shfl_sync(ALL_LANES, own_group, owner);
            const bool crosses = real && groups[v] != group;
            if (!__ballot_sync(ALL_LANES, crosses)) return;
            // A lane's number stands for its arc, so that the shuffles move 32 bits.
            const Run run(owner);
            const u32 top =
                run.greatest(crosses ? (scores[arc] >> DROPPED_BITS) * WARP + lane_id() : 0);
            const u64 key = (u64)(top / WARP) << ARC_BITS | (arc + top % WARP - lane_id());
            if (run.is_first && top) atomicMax(found + first + owner, key);
        });
    });
}

// Offers each vertex's edge to the groups at both ends.
KERNEL offer_edges(Csr graph, const i32* __restrict__ groups, const u64* __restrict__ found,
                   u64* __restrict__ offers, u64* best) {
    for (i64 u = thread_id(); u < graph.rows; u += thread_count()) {
        u64 key = offers[u];
        if (is_stale(graph, groups, u, key)) offers[u] = key = found[u];
        if (!key || (key | ARC_MASK) <= peek(best + groups[u])) continue;
        const i32 v = graph.target(key & ARC_MASK);
        if (v < u) {
            const Row back = graph.row(v);
            key = (key & ~ARC_MASK) | (graph.start(v) + lower_bound(back.items, back.size, (i32)u));
        }
        raise_to(best + groups[u], key);
        raise_to(best + groups[v], key);
    }
}
