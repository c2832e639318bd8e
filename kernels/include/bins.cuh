// Items sorted into three bins by their cost, for a thread, a warp or a block each.
// The bins' sizes stay on the device, so the host goes on without waiting.
#pragma once
#include "common.cuh"

enum Bin { THREAD_BIN, WARP_BIN, BLOCK_BIN, NO_BIN };

// Puts each of the items 0..count-1 into the bin that choose(item) returns. `bins` has a stretch of
// `count` slots for each bin.
template <class Choose>
DEVICE void fill_bins(i32* bins, i32* bin_sizes, i64 count, Choose choose) {
    for (i64 item = thread_id(); item - lane_id() < count; item += thread_count()) {
        const Bin chosen = item < count ? choose(item) : NO_BIN;
        for (int bin = THREAD_BIN; bin < NO_BIN; ++bin)
            append(bins + bin * count, bin_sizes + bin, bin == chosen, (i32)item);
    }
}
