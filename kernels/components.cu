// Connected components by lock-free union-find, a thread for each arc.
#include "include/arcs.cuh"
#include "include/union_find.cuh"

KERNEL link_edges(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                  bool directed, i32* parents) {
    for_each_arc(indptr, rows, [&](i64 arc, i32 u) {
        if (directed || indices[arc] < u) unite(parents, u, indices[arc]);
    });
}

KERNEL link_pairs(const i32* __restrict__ us, const i32* __restrict__ vs, i64 count, i32* parents) {
    for (i64 pair = thread_id(); pair < count; pair += thread_count()) unite(parents, us[pair], vs[pair]);
}

RECORD Balance {
    f64 share;
    f64 least;
};

// A warp claims room for its edges with one atomic.
KERNEL list_edges_across(Csr graph, i32 first, i32 last, const i32* __restrict__ roots, Balance balance,
                         i32* __restrict__ us, i32* __restrict__ vs, u64* found) {
    for_each_arc_slot(graph.indptr + first, last - first, [&](i64 arc, i32 row, bool real) {
        const i32 u = first + row, v = graph.target(arc);
        bool wanted = real && roots[u] != roots[v];
        if (wanted) {
            const int larger = graph.degree(u), smaller = graph.degree(v);
            const bool is_own = smaller < larger || (smaller == larger && v < u);
            wanted = is_own && smaller >= max(balance.share * larger, balance.least);
        }
        const u32 takers = __ballot_sync(ALL_LANES, wanted);
        if (!takers) return;
        const u64 start = lane_id() ? 0 : atomicAdd(found, (u64)__popc(takers));
        const u64 at = __shfl_sync(ALL_LANES, start, 0) + lanes_before(takers);
        if (wanted) us[at] = min(u, v), vs[at] = max(u, v);
    });
}

KERNEL find_roots(i32 rows, i32* parents, i32* __restrict__ roots) {
    for (i64 u = thread_id(); u < rows; u += thread_count()) roots[u] = find(parents, (i32)u);
}

// What reaches the holder of a name reaches all that it does, so asking it in turn skips ahead.
DEVICE bool pass_name(const i32* holders, i32* names, i32 from, i32 to) {
    const i32 name = peek(names + __ldg(holders + peek(names + from)));
    return name < peek(names + to) && name < atomicMin(names + to, name);
}

// One sweep toward the least name that reaches each vertex within its part, and the least that each
// reaches. Several are launched unseen, and once one changes nothing the rest return.
KERNEL spread_names(Listed rows, const i64* __restrict__ parts, const i32* __restrict__ holders,
                    i32* before, i32* after, i32* changes, i32 turn) {
    if (turn && !changes[turn - 1]) return;
    bool passed = false;
    rows.for_each([&](i64, i64 arc, i32 i, bool real) {
        const i32 u = rows.vertex(i), v = rows.csr.target(arc);
        if (real && parts[u] == parts[v])
            passed |= pass_name(holders, before, u, v) | pass_name(holders, after, v, u);
    });
    if (__syncthreads_or(passed) && threadIdx.x == 0) atomicExch(changes + turn, 1);
}
