// Whole and pruned shortest-path searches, a block for each. Blocks claim them from a counter.
// Where there are too few to fill the device, single_source.cu runs one at a time.
//
// Inputs:     Adjacency lists, with lengths or without, and starts. Pruned searches have a limit for
//             each vertex.
// Layout:     Each block has its own order of visits, and its own frontiers for lengths (search.cuh).
// Invariants: A search starts with all its distances FAR. Visits are counted even where there is no
//             room to list them.
// Heuristics: The lanes that share a vertex's arcs are at least the mean degree, up to a warp.
#include "include/search.cuh"

DEVICE i64 claim_search(u64* next) {
    __shared__ i64 claimed;
    __syncthreads();
    if (threadIdx.x == 0) claimed = atomicAdd(next, 1ull);
    __syncthreads();
    return claimed;
}

// This block's part of the scratch: `order`, and after it the `work` that lengths need.
DEVICE i32* own_scratch(const Lists& graph, i32* scratch) {
    return scratch + (graph.csr.weights ? 4 : 1) * (i64)graph.csr.rows * blockIdx.x;
}

// `distances` has a row, all FAR, for each list of starts.
KERNEL find_distances(Lists graph, i32* scratch, u64* next, Csr starts, u64* distances) {
    const i64 rows = graph.csr.rows;
    i32* order = own_scratch(graph, scratch);
    for (i64 i = claim_search(next); i < starts.rows; i = claim_search(next)) {
        const Row own = starts.row(i);
        search(graph, own.items, own.size, distances + i * rows, order, order + rows,
               [](i32, f64) { return true; });
    }
}

RECORD Searches {
    const i32* starts;
    const i32* ties;
    i32 count;
    const f64* limits;
    const i32* limit_ties;
};

RECORD Visits {
    i32* vertices;
    i32* searches;
    f64* distances;
    i64 room;
};

// Counts every visit in `found`, and lists those for which there is room.
KERNEL search_within(Lists graph, i32* scratch, u64* next, Searches searches, u64* all_distances,
                     u64* found, Visits visits) {
    __shared__ i64 first_slot;
    const i64 rows = graph.csr.rows;
    i32* order = own_scratch(graph, scratch);
    u64* distances = all_distances + rows * blockIdx.x;
    for (i64 i = claim_search(next); i < searches.count; i = claim_search(next)) {
        const i32 tie = searches.ties[i];
        const auto admits = [&](i32 v, f64 distance) {
            const f64 limit = searches.limits[v];
            return distance < limit || (distance == limit && tie < searches.limit_ties[v]);
        };
        const i32 count =
            search(graph, searches.starts + i, 1, distances, order, order + rows, admits);
        if (threadIdx.x == 0) first_slot = atomicAdd(found, (u64)count);
        __syncthreads();
        for (i64 j = threadIdx.x; j < count; j += BLOCK) {
            const i32 v = order[j];
            if (const i64 slot = first_slot + j; slot < visits.room) {
                visits.vertices[slot] = v, visits.searches[slot] = (i32)i;
                visits.distances[slot] = distance_at(distances, v);
            }
            distances[v] = FAR;
        }
    }
}
