// Sorted rows of the k smallest hashes of a set, kept by a warp.
#pragma once
#include "common.cuh"

constexpr u32 NO_HASH = 0xFFFFFFFFu;  // fills the unused slots

// Merges the warp's 32 distinct candidates into the sorted list `kept`, of which `used` slots of k
// are in use, and returns the new `used`. Every value moves up by the newcomers below it.
DEVICE int merge_candidates(u32* kept, int k, int used, u32 candidate) {
    const bool small = candidate < kept[k - 1];
    int place = small ? lower_bound(kept, used, candidate) : 0;
    const bool enters = small && kept[place] != candidate;
    const u32 newcomers = __ballot_sync(ALL_LANES, enters);
    if (!newcomers) return used;  // nearly always, once a long row is under way

    const auto newcomers_below = [&](u32 value) {
        int count = 0;
        for (u32 left = newcomers; left; left &= left - 1)
            count += __shfl_sync(ALL_LANES, candidate, __ffs(left) - 1) < value;
        return count;
    };
    place += newcomers_below(candidate);
    for (int at = used - 1 - lane_id(); at + lane_id() >= 0; at -= WARP) {  // from the top down
        const u32 value = at >= 0 ? kept[at] : 0;
        const int target = at + newcomers_below(value);
        __syncwarp();
        if (at >= 0 && target != at && target < k) kept[target] = value;
    }
    __syncwarp();
    if (enters && place < k) kept[place] = candidate;
    __syncwarp();
    return min(used + __popc(newcomers), k);
}
