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

// One lane's share of two rows' overlap, over the range of hashes in which both hold every member
// of their sets: the hashes that they share, and 2³² times those that they hold.
DEVICE u64 share_of_overlap(const u32* first, int first_size, const u32* second, int second_size,
                            int k, int member, int lanes) {
    u32 reach = NO_HASH - 1;
    if (first_size > k) reach = min(reach, first[k - 1]);
    if (second_size > k) reach = min(reach, second[k - 1]);
    u32 both = 0, held = 0;
    for (int i = member; i < k; i += lanes) {
        held += (first[i] <= reach) + (second[i] <= reach);
        both += first[i] <= reach && contains(second, k, first[i]);
    }
    return (u64)held << 32 | both;
}
