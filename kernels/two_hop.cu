// The best vertices two hops from each source.
//
// Blocks claim sources from a counter. Each has a dense array of sums, which its warps fill one
// middle vertex at a time, and a list of the entries touched, so that a source costs no more than
// its paths. Then every thread holds the best of its share of the list; a round picks the best of
// those, and only the winner looks for its next.
#include "include/common.cuh"

enum Score { SUM, MAGNITUDE, UNION, JACCARD, OVERLAP, COSINE };
constexpr i32 NOBODY = 0x7FFFFFFF;

DEVICE f64 score_of(int kind, f64 total, i64 own, i64 other) {
    if (kind <= MAGNITUDE) return kind == SUM ? total : fabs(total);
    const f64 smaller = min(own, other), common = total < smaller ? total : smaller;
    const f64 either = own + other - common;
    if (kind <= JACCARD) return kind == UNION ? either : common / either;
    return common / (kind == OVERLAP ? smaller : sqrt((f64)(own * other)));
}

struct Entry {
    f64 score;
    i32 x;

    DEVICE bool beats(Entry other) const {
        if (x == NOBODY || other.x == NOBODY) return x != NOBODY;
        return score > other.score || (score == other.score && x < other.x);
    }
};

// The best of the block's entries, in every thread.
DEVICE Entry block_best(Entry best) {
    __shared__ f64 scores[WARPS_PER_BLOCK];
    __shared__ i32 xs[WARPS_PER_BLOCK];
    for (int step = WARP / 2; step > 0; step >>= 1) {
        const Entry other{__shfl_xor_sync(ALL_LANES, best.score, step),
                          __shfl_xor_sync(ALL_LANES, best.x, step)};
        if (other.beats(best)) best = other;
    }
    __syncthreads();
    if (lane_id() == 0) scores[threadIdx.x / WARP] = best.score, xs[threadIdx.x / WARP] = best.x;
    __syncthreads();
    for (int warp = 0; warp < WARPS_PER_BLOCK; ++warp)
        if (Entry{scores[warp], xs[warp]}.beats(best)) best = Entry{scores[warp], xs[warp]};
    return best;
}

RECORD Paths {
    Csr first;
    Csr second;
    const f64* middle_weights;  // or null
};

RECORD Ranking {
    i32 width;
    i32 kind;
    f64 lowest;
    bool skip_neighbors;
};

// Each array has a stretch for each block, and starts as zeros.
RECORD Tally {
    f64* sums;
    i32* stamps;  // 1 + the last task to touch an entry
    i32* touched;

    DEVICE Tally own(i64 rows) const {
        return {sums + blockIdx.x * rows, stamps + blockIdx.x * rows, touched + blockIdx.x * rows};
    }
};

RECORD Results {
    i32* found;
    i32* targets;
    f64* scores;
};

// Adds u's paths to the sums of their ends. `count` is the length of the list of those touched.
DEVICE void sum_paths(const Paths& paths, i32 u, i32 limit, i32 stamp, Tally tally, i32* count) {
    const Csr &first = paths.first, &second = paths.second;
    for (i64 i = first.start(u) + threadIdx.x / WARP; i < first.stop(u); i += WARPS_PER_BLOCK) {
        const i32 w = first.target(i);
        f64 amount = paths.middle_weights ? __ldg(paths.middle_weights + w) : 1.0;
        if (second.weights) amount *= first.weight(i);
        const i64 stop = second.stop(w);
        for (i64 arc = second.start(w) + lane_id(); arc < stop; arc += WARP) {
            const i32 x = second.target(arc);
            if (x >= limit) break;
            atomicAdd(tally.sums + x, second.weights ? amount * second.weight(arc) : amount);
            if (is_first_to_stamp(tally.stamps + x, stamp)) tally.touched[atomicAdd(count, 1)] = x;
        }
    }
}

// The best of this thread's share of the entries touched.
DEVICE Entry best_of_share(const Paths& paths, Ranking ranking, i32 u, Tally tally, i32 count) {
    const int own = paths.second.degree(u);
    const f64 scale = (f64)own / max(paths.first.degree(u), 1);
    Entry best{0, NOBODY};
    for (i64 i = threadIdx.x; i < count; i += BLOCK) {
        const i32 x = tally.touched[i];
        if (tally.sums[x] == 0) continue;
        const f64 total = tally.sums[x] * scale;
        const Entry entry{score_of(ranking.kind, total, own, paths.second.degree(x)), x};
        if (entry.score > ranking.lowest && entry.beats(best)) best = entry;
    }
    return best;
}

KERNEL rank_two_hop(Paths paths, const i32* __restrict__ sources, const i32* __restrict__ limits,
                    i32 stop, Ranking ranking, i32* next_task, Tally tallies, Results results) {
    __shared__ i32 claimed, touched;
    const Tally tally = tallies.own(paths.second.rows);
    for (;;) {
        __syncthreads();
        if (threadIdx.x == 0) claimed = atomicAdd(next_task, 1), touched = 0;
        __syncthreads();
        const i32 task = claimed;
        if (task >= stop) return;
        const i32 u = sources[task];
        sum_paths(paths, u, limits[task], task + 1, tally, &touched);
        __syncthreads();
        if (ranking.skip_neighbors) {
            const Row own = paths.second.row(u);
            for (i64 i = threadIdx.x; i <= own.size; i += BLOCK)
                tally.sums[i < own.size ? own.items[i] : u] = 0;
            __syncthreads();
        }

        Entry mine = best_of_share(paths, ranking, u, tally, touched);
        int size = 0;
        for (; size < ranking.width; ++size) {
            const Entry best = block_best(mine);
            if (best.x == NOBODY) break;
            if (best.x != mine.x) continue;
            results.targets[(i64)task * ranking.width + size] = best.x;
            results.scores[(i64)task * ranking.width + size] = best.score;
            tally.sums[best.x] = 0;
            mine = best_of_share(paths, ranking, u, tally, touched);
        }
        if (threadIdx.x == 0) results.found[task] = size;
        for (i64 i = threadIdx.x; i < touched; i += BLOCK) tally.sums[tally.touched[i]] = 0;
    }
}
