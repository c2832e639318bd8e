// Whole and pruned shortest-path searches, a block for each. Blocks claim them from a counter.
#include "search.cuh"

DEVICE i64 claim_search(u64* next) {
    __shared__ i64 claimed;
    __syncthreads();
    if (threadIdx.x == 0) claimed = atomicAdd(next, 1ull);
    __syncthreads();
    return claimed;
}

// `distances` has a row, all FAR, for each list of starts.
KERNEL find_distances(const i64* indptr, const i32* indices, i32 rows, bool weighted,
                      const f64* lengths, i32 team, i32* scratch, u64* next,
                      const i64* start_indptr, const i32* starts, i32 searches, u64* distances) {
    const Lists graph{indptr, indices, weighted ? lengths : nullptr, 1.0, team};
    i32* order = scratch + (weighted ? 4 : 1) * (i64)rows * blockIdx.x;
    for (i64 i = claim_search(next); i < searches; i = claim_search(next)) {
        const Row own(start_indptr, starts, i);
        search(graph, rows, own.items, own.size, distances + i * rows, order, order + rows,
               [](i32, f64) { return true; });
    }
}

// Counts every visit in `found`, and lists those for which there is room.
KERNEL search_within(const i64* indptr, const i32* indices, i32 rows, bool weighted,
                     const f64* lengths, i32 team, i32* scratch, u64* next, f64 step,
                     const i32* starts, const i32* ties, i32 searches, const f64* limits,
                     const i32* limit_ties, u64* all_distances, i64 room, u64* found,
                     i32* out_vertices, i32* out_searches, f64* out_distances) {
    __shared__ i64 first_slot;
    const Lists graph{indptr, indices, weighted ? lengths : nullptr, step, team};
    i32* order = scratch + (weighted ? 4 : 1) * (i64)rows * blockIdx.x;
    u64* distances = all_distances + (i64)rows * blockIdx.x;
    for (i64 i = claim_search(next); i < searches; i = claim_search(next)) {
        const i32 tie = ties[i];
        const auto admits = [&](i32 v, f64 distance) {
            return distance < limits[v] || (distance == limits[v] && tie < limit_ties[v]);
        };
        const i32 count = search(graph, rows, starts + i, 1, distances, order, order + rows, admits);
        if (threadIdx.x == 0) first_slot = atomicAdd(found, (u64)count);
        __syncthreads();
        for (i64 j = threadIdx.x; j < count; j += BLOCK) {
            const i32 v = order[j];
            if (const i64 slot = first_slot + j; slot < room) {
                out_vertices[slot] = v, out_searches[slot] = (i32)i;
                out_distances[slot] = distance_at(distances, v);
            }
            distances[v] = FAR;
        }
    }
}
