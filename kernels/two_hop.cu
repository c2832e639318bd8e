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

// `all_sums` and `all_stamps` start as zeros. A stamp is 1 + the last task to touch an entry.
KERNEL rank_two_hop(const i64* __restrict__ first_indptr, const i32* __restrict__ first_indices,
                    const f64* __restrict__ first_weights, const i64* __restrict__ indptr,
                    const i32* __restrict__ indices, i32 rows, bool by_arc,
                    const f64* __restrict__ weights, bool by_middle,
                    const f64* __restrict__ middle_weights, const i32* __restrict__ sources,
                    const i32* __restrict__ limits, i32 stop, i32 width, i32 kind, f64 lowest,
                    bool skip_neighbors, i32* next_task, f64* all_sums, i32* all_stamps,
                    i32* all_touched, i32* __restrict__ found, i32* __restrict__ targets,
                    f64* __restrict__ scores) {
    __shared__ i32 claimed, touched_count;
    f64* sums = all_sums + (i64)blockIdx.x * rows;
    i32* stamps = all_stamps + (i64)blockIdx.x * rows;
    i32* touched = all_touched + (i64)blockIdx.x * rows;
    for (;;) {
        __syncthreads();
        if (threadIdx.x == 0) claimed = atomicAdd(next_task, 1), touched_count = 0;
        __syncthreads();
        const i32 task = claimed;
        if (task >= stop) return;
        const i32 u = sources[task], limit = limits[task];
        const Row middles(first_indptr, first_indices, u), own(indptr, indices, u);

        for (int i = threadIdx.x / WARP; i < middles.size; i += WARPS_PER_BLOCK) {
            const i32 w = middles.items[i];
            f64 amount = by_middle ? middle_weights[w] : 1.0;
            if (by_arc) amount *= first_weights[first_indptr[u] + i];
            for (i64 arc = indptr[w] + lane_id(); arc < indptr[w + 1]; arc += WARP) {
                const i32 x = indices[arc];
                if (x >= limit) break;
                atomicAdd(sums + x, by_arc ? amount * weights[arc] : amount);
                if (is_first_to_stamp(stamps + x, task + 1))
                    touched[atomicAdd(&touched_count, 1)] = x;
            }
        }
        __syncthreads();
        if (skip_neighbors) {
            for (i64 i = threadIdx.x; i <= own.size; i += BLOCK)
                sums[i < own.size ? own.items[i] : u] = 0;
            __syncthreads();
        }

        const f64 scale = (f64)own.size / max(middles.size, 1);
        const auto best_of_mine = [&]() {
            Entry best{0, NOBODY};
            for (i64 i = threadIdx.x; i < touched_count; i += BLOCK) {
                const i32 x = touched[i];
                if (sums[x] == 0) continue;
                const f64 total = sums[x] * scale;
                const Entry entry{score_of(kind, total, own.size, indptr[x + 1] - indptr[x]), x};
                if (entry.score > lowest && entry.beats(best)) best = entry;
            }
            return best;
        };
        Entry mine = best_of_mine();
        int size = 0;
        for (; size < width; ++size) {
            const Entry best = block_best(mine);
            if (best.x == NOBODY) break;
            if (best.x != mine.x) continue;
            targets[(i64)task * width + size] = best.x;
            scores[(i64)task * width + size] = best.score;
            sums[best.x] = 0;
            mine = best_of_mine();
        }
        if (threadIdx.x == 0) found[task] = size;
        for (i64 i = threadIdx.x; i < touched_count; i += BLOCK) sums[touched[i]] = 0;
    }
}
