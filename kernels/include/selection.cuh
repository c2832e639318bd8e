// Stream compaction at one bit an item: a ballot marks 32 items, and a prefix sum of the ballots'
// popcounts gives every marked item its place.
#pragma once
#include "common.cuh"

// The whole warp must call this, on 32 consecutive items that start at a multiple of 32.
DEVICE void mark(u32* marks, i32* counts, i64 item, bool chosen) {
    const u32 ballot = __ballot_sync(ALL_LANES, chosen);
    if (lane_id() == 0) {
        marks[item / WARP] = ballot;
        counts[item / WARP] = __popc(ballot);
    }
}

struct Selection {
    const u32* marks;
    const i64* ends;  // the inclusive prefix sum of the counts

    DEVICE bool has(i64 item) const { return marks[item / WARP] >> (item % WARP) & 1; }

    // The number of marked items before `item`, which may be one past the last.
    DEVICE i64 before(i64 item) const {
        return ends[item / WARP] - __popc(marks[item / WARP] >> (item % WARP));
    }
};
