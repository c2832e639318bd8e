// Connected components by lock-free union-find.
//
// Linking two arcs of each row already joins most of a giant component, whose rows can then be
// passed over. That is Afforest (Sutton, Ben-Nun and Barak, 2018).
#include "include/arcs.cuh"
#include "include/union_find.cuh"

KERNEL link_samples(Csr graph, i32* parents) {
    for (i64 u = thread_id(); u < graph.rows; u += thread_count()) {
        const Row row = graph.row(u);
        if (row.size > 0) unite(parents, (i32)u, row.items[0]);
        if (row.size > 1) unite(parents, (i32)u, row.items[row.size / 2]);
    }
}

// The commonest root among the targets of a few arcs. Every warp finds the same.
DEVICE i32 commonest_root(const Csr& graph, const i32* roots) {
    const i32 own = roots[graph.target(__umul64hi(random_bits(0, lane_id()), graph.start(graph.rows)))];
    u32 votes = 0;
    for (int lane = 0; lane < WARP; ++lane) votes += __shfl_sync(ALL_LANES, own, lane) == own;
    return __shfl_sync(ALL_LANES, own, __shfl_sync(ALL_LANES, Run(0).greatest(votes * WARP + lane_id()), 0));
}

// `roots` are those after `link_samples`. The graph has an arc.
KERNEL link_edges(Csr graph, bool directed, const i32* __restrict__ roots, i32* parents) {
    const i32 giant = directed ? -1 : commonest_root(graph, roots);
    Stretch(graph.indptr, 0, graph.rows, 1).for_each_part(1, 0, [&](Part part) {
        const i32 first = part.row - lane_id(), root = part.is_real ? roots[part.row] : giant;
        for_each_packed(part.start, root == giant ? 0 : part.size, [&](i64 arc, int owner, bool real) {
            const i32 v = graph.target(arc), own = __shfl_sync(ALL_LANES, root, owner), other = roots[v];
            if (real && own != other && (directed || other == giant || v < first + owner))
                unite(parents, own, other);
        });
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
