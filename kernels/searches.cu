// Whole and pruned shortest-path searches, a block for each. Blocks claim them from a counter.
// Where there are too few to fill the device, the whole grid `spread`s one at a time.
#include "include/frontier.cuh"
#include "include/search.cuh"

constexpr int MOST_TEAM_STEPS = 64;  // a vertex that would take its team longer is a hub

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

// Rounds first..last of one search. Round r empties frontier r % 2, whose size is counters[r % 3],
// and notes itself in counters[3]. More than one round needs a grid of one block, which stops
// early at a frontier of over `most` vertices.
KERNEL spread(const i64* indptr, const i32* indices, i32 rows, bool weighted, const f64* lengths,
              i32 team, u64* distances, i32* frontiers, i32* queued_in, i32* counters, i32 most,
              i32 first, i32 last) {
    for (i32 round = first;; ++round) {
        const i32* frontier = frontiers + round % 2 * (i64)rows;
        i32 *next = frontiers + (1 - round % 2) * (i64)rows, *size = counters + (round % 3 + 1) % 3;
        if (thread_id() == 0) counters[(round % 3 + 2) % 3] = 0, counters[3] = round;
        const auto relax = [&](i32 u, int threads) {
            const f64 own = distance_at(distances, u);
            const i64 end = indptr[u + 1];
            for (i64 arc = indptr[u] + (threadIdx.x & (threads - 1)); arc < end; arc += threads) {
                const i32 v = indices[arc];
                const u64 bits = __double_as_longlong(own + (weighted ? lengths[arc] : 1.0));
                if (bits >= peek(distances + v) || bits >= atomicMin(distances + v, bits)) continue;
                if (!weighted || is_first_to_stamp(queued_in + v, round))
                    next[atomicAdd(size, 1)] = v;
            }
        };
        for_each_listed(indptr, frontier, counters[round % 3], team, MOST_TEAM_STEPS * team, relax);
        if (round == last) return;
        __syncthreads();
        if (*size == 0 || *size > most) return;
    }
}
