// Shortest paths by one thread block, with scratch memory of its own.
//
// Many searches run side by side, and a level costs two barriers instead of a launch. With lengths
// this is Bellman and Ford's method on a frontier. Rounding is monotone, so it ends with the very
// distances that Dijkstra's gives.
#pragma once
#include "common.cuh"

RECORD Lists {
    Csr csr;
    f64 step;  // the length of every arc, if there are no weights
    i32 team;  // lanes that share a vertex's arcs, at least

    DEVICE f64 length(i64 arc) const { return csr.weights ? csr.weight(arc) : step; }

    // Calls visit(v, first arc, end, lanes) with a team on each vertex of list[start..stop).
    // Whole warps call it; teams past the end get v = -1 and no arcs.
    template <class Visit>
    DEVICE void for_each(const i32* list, i32 start, i32 stop, Visit visit) const {
        int lanes = team;
        while (lanes < WARP && 2 * lanes * (i64)(stop - start) <= BLOCK) lanes *= 2;
        const int member = threadIdx.x & (lanes - 1), ahead = lane_id() / lanes;
        for (i64 i = start + (i64)(threadIdx.x / lanes); i - ahead < stop; i += BLOCK / lanes) {
            const i32 v = i < stop ? list[i] : -1;
            visit(v, v < 0 ? 0 : csr.start(v) + member, v < 0 ? 0 : csr.stop(v), lanes);
        }
    }
};

// Reads a shared counter that the block has finished adding to, and may add to again.
DEVICE i32 settled(const i32& counter) {
    __syncthreads();
    const i32 value = counter;
    __syncthreads();
    return value;
}

// Searches from `starts` through the vertices that admits(v, distance) lets in, and returns how many
// it reached. They are listed in `order`; without lengths, by level. `distances` must be all FAR.
// With lengths, `work` has 3 × rows slots, of which the last third are 0 before and after.
template <class Admits>
DEVICE i32 search(const Lists& graph, const i32* starts, i32 num_starts, u64* distances,
                  i32* order, i32* work, Admits admits) {
    __shared__ i32 reached, queued;
    const i64 rows = graph.csr.rows;
    i32 *frontier = work, *next = work + rows, *is_queued = work + 2 * rows;
    if (threadIdx.x == 0) reached = queued = 0;
    __syncthreads();
    const auto relax = [&](i32 v, f64 distance) {
        if (distance >= distance_at(distances, v) || !admits(v, distance)) return;
        const u64 bits = __double_as_longlong(distance), before = atomicMin(distances + v, bits);
        if (before == FAR) order[atomicAdd(&reached, 1)] = v;
        if (graph.csr.weights && bits < before && !atomicExch(is_queued + v, 1))
            next[atomicAdd(&queued, 1)] = v;
    };
    for (i64 i = threadIdx.x; i < num_starts; i += BLOCK) relax(starts[i], 0.0);

    const i32* list = order;
    for (i32 start = 0, stop = 0;;) {
        if (graph.csr.weights) {
            stop = settled(queued);
            i32* const filled = next;
            next = frontier, list = frontier = filled;
            if (threadIdx.x == 0) queued = 0;
            for (i64 i = threadIdx.x; i < stop; i += BLOCK) is_queued[list[i]] = 0;
            __syncthreads();
        } else {
            start = stop, stop = settled(reached);
        }
        if (start == stop) return settled(reached);
        graph.for_each(list, start, stop, [&](i32 u, i64 arc, i64 end, int lanes) {
            const f64 own = u < 0 ? 0 : distance_at(distances, u);
            for (; arc < end; arc += lanes) relax(graph.csr.target(arc), own + graph.length(arc));
        });
    }
}
