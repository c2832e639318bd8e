// Sizes of the intersections of sorted rows, for arbitrary pairs.
// Members of the shorter row are searched for in the longer, by a thread, a warp or a block.
#include "bins.cuh"

constexpr int THREAD_MOST = 16, WARP_MOST = 1024;  // members of the shorter row
constexpr int PIVOTS = 1024;

struct RowPair {
    Row shorter, longer;

    DEVICE RowPair(const i64* indptr, const i32* indices, i32 u, i32 v)
        : shorter(indptr, indices, u), longer(indptr, indices, v) {
        if (shorter.size > longer.size) {
            const Row held = shorter;
            shorter = longer;
            longer = held;
        }
    }

    // Searches for members first, first + step, ... Each search starts where the last one ended.
    DEVICE int count_common(int first, int step) const {
        int count = 0, at = 0;
        for (i64 i = first; i < shorter.size && at < longer.size; i += step) {
            at += lower_bound(longer.items + at, longer.size - at, shorter.items[i]);
            count += at < longer.size && longer.items[at] == shorter.items[i];
        }
        return count;
    }
};

KERNEL bin_pairs(const i64* __restrict__ indptr, const i32* __restrict__ us,
                 const i32* __restrict__ vs, i32 pairs, i32* __restrict__ bins,
                 i32* __restrict__ bin_sizes) {
    fill_bins(bins, bin_sizes, pairs, [&](i64 pair) {
        const i32 u = us[pair], v = vs[pair];
        const i64 size = min(indptr[u + 1] - indptr[u], indptr[v + 1] - indptr[v]);
        return size <= THREAD_MOST ? THREAD_BIN : size <= WARP_MOST ? WARP_BIN : BLOCK_BIN;
    });
}

KERNEL common_by_thread(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                        const i32* __restrict__ us, const i32* __restrict__ vs,
                        const i32* __restrict__ pairs, const i32* __restrict__ count,
                        i32* __restrict__ common) {
    for (i64 item = thread_id(); item < *count; item += thread_count()) {
        const i32 pair = pairs[item];
        common[pair] = RowPair(indptr, indices, us[pair], vs[pair]).count_common(0, 1);
    }
}

KERNEL common_by_warp(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                      const i32* __restrict__ us, const i32* __restrict__ vs,
                      const i32* __restrict__ pairs, const i32* __restrict__ count,
                      i32* __restrict__ common) {
    for (i64 item = warp_id(); item < *count; item += warp_count()) {
        const i32 pair = pairs[item];
        const RowPair rows(indptr, indices, us[pair], vs[pair]);
        const int sum = warp_sum(rows.count_common(lane_id(), WARP));
        if (lane_id() == 0) common[pair] = sum;
    }
}

// Evenly spaced members of the longer row go into shared memory and take a search's first ten steps.
KERNEL common_by_block(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                       const i32* __restrict__ us, const i32* __restrict__ vs,
                       const i32* __restrict__ pairs, const i32* __restrict__ count,
                       i32* __restrict__ common) {
    __shared__ i32 pivots[PIVOTS];
    for (i64 item = blockIdx.x; item < *count; item += gridDim.x) {
        const i32 pair = pairs[item];
        const RowPair rows(indptr, indices, us[pair], vs[pair]);
        const Row shorter = rows.shorter, longer = rows.longer;
        const int stride = (longer.size - 1) / PIVOTS + 1, used = (longer.size - 1) / stride + 1;
        for (int i = threadIdx.x; i < used; i += BLOCK) pivots[i] = longer.items[i * stride];
        __syncthreads();

        int found = 0;
        for (i64 i = threadIdx.x; i < shorter.size; i += BLOCK) {
            const i32 w = shorter.items[i];
            const int start = max(lower_bound(pivots, used, w + 1) - 1, 0) * stride;
            found += contains(longer.items + start, min(stride, longer.size - start), w);
        }
        found = block_sum(found);  // its barriers also hold back the next pair's pivots
        if (threadIdx.x == 0) common[pair] = found;
    }
}
