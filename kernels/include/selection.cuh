// Stream compaction at one bit an item: a ballot marks 32 items, and a prefix sum of the ballots'
// popcounts gives every marked item its place.
#pragma once
#include "common.cuh"

// The whole warp must call this, on consecutive items. `marks` and `counts` start as zeros.
DEVICE void mark(u32* marks, i32* counts, i64 item, bool chosen) {
    const i64 first = __shfl_sync(ALL_LANES, item, 0);
    const u64 bits = (u64)__ballot_sync(ALL_LANES, chosen) << (first & (WARP - 1));
    const u32 word = lane_id() == 0 ? (u32)bits : lane_id() == 1 ? (u32)(bits >> WARP) : 0;
    const i64 at = (first >> 5) + lane_id();
    if (word) atomicOr(marks + at, word), atomicAdd(counts + at, __popc(word));
}

struct Selection {
    const u32* marks;
    const i64* ends;  // the inclusive prefix sum of the counts

    DEVICE bool has(i64 item) const { return marks[item >> 5] >> (item & (WARP - 1)) & 1; }

    // The number of marked items before `item`, which may be one past the last.
    DEVICE i64 before(i64 item) const {
        return ends[item >> 5] - __popc(marks[item >> 5] >> (item & (WARP - 1)));
    }
};
