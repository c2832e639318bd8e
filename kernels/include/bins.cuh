// Items sorted into three bins by their cost, for a thread, a warp or a block each.
// The bins' sizes stay on the device, so the host goes on without waiting.
#pragma once
#include "common.cuh"

enum Bin { THREAD_BIN, WARP_BIN, BLOCK_BIN, NO_BIN };

// `bins` has a stretch of `capacity` slots for each bin. The whole warp must call this.
DEVICE void put_in_bin(i32* bins, i32* bin_sizes, i64 capacity, Bin bin, i32 item) {
    for (int b = THREAD_BIN; b < NO_BIN; ++b) {
        const u32 takers = __ballot_sync(ALL_LANES, bin == b);
        if (!takers) continue;
        i32 start = 0;
        if (lane_id() == 0) start = atomicAdd(bin_sizes + b, __popc(takers));
        start = __shfl_sync(ALL_LANES, start, 0);
        if (bin == b) bins[b * capacity + start + lanes_before(takers)] = item;
    }
}

// Puts each of the items 0..count-1 into the bin that choose(item) returns.
template <class Choose>
DEVICE void fill_bins(i32* bins, i32* bin_sizes, i64 count, Choose choose) {
    for (i64 item = thread_id(); item - lane_id() < count; item += thread_count())
        put_in_bin(bins, bin_sizes, count, item < count ? choose(item) : NO_BIN, (i32)item);
}
