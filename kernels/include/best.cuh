// Sorted lists of the k least items seen so far, each kept by a warp.
#pragma once
#include "common.cuh"

DEVICE u32 of_lane(u32 item, int lane) { return __shfl_sync(ALL_LANES, item, lane); }

// `none`, which no item exceeds, fills the slots that are not in use.
template <class Item>
struct Best {
    Item* kept;
    int k;
    Item none;
    int used;

    DEVICE void clear() {
        __syncwarp();  // the previous list has been read
        for (int i = lane_id(); i < k; i += WARP) kept[i] = none;
        __syncwarp();
        used = 0;
    }

    DEVICE void copy_from(const Item* other) {
        __syncwarp();
        for (int i = lane_id(); i < k; i += WARP) kept[i] = other[i];
        __syncwarp();
        used = lower_bound(kept, k, none);
    }

    DEVICE bool admits(Item item) const { return item < kept[k - 1]; }

    // Takes the warp's 32 candidates, which differ. Every item moves up by the newcomers below it.
    DEVICE void offer(Item candidate) {
        const bool is_small = admits(candidate);
        int place = is_small ? lower_bound(kept, used, candidate) : 0;
        const bool enters = is_small && candidate < kept[place];
        const u32 newcomers = __ballot_sync(ALL_LANES, enters);
        if (!newcomers) return;  // nearly always, once a long stream is under way

        int ahead = 0;  // of the candidate
        for (int at = max(used, 1) - 1 - lane_id(); at + lane_id() >= 0; at -= WARP) {  // top down
            const Item item = kept[max(at, 0)];
            int target = at;
            ahead = 0;
            for (u32 left = newcomers; left; left &= left - 1) {
                const Item newcomer = of_lane(candidate, __ffs(left) - 1);
                target += newcomer < item, ahead += newcomer < candidate;
            }
            __syncwarp();
            if (at >= 0 && target != at && target < k) kept[target] = item;
        }
        __syncwarp();
        if (enters && place + ahead < k) kept[place + ahead] = candidate;
        __syncwarp();
        used = min(used + __popc(newcomers), k);
    }

    // Takes another such list.
    template <class List>
    DEVICE void merge(List other) {
        for (int i = 0; i < k && admits(other[i]); i += WARP)
            offer(i + lane_id() < k ? Item(other[i + lane_id()]) : none);
    }

    template <class List>
    DEVICE void copy_to(List other) const {
        for (int i = lane_id(); i < k; i += WARP) other[i] = kept[i];
    }
};
