// Work by teams of TEAM threads, which are a warp or the block.
#pragma once
#include "common.cuh"

template <int TEAM>
DEVICE void sync_team() {
    if (TEAM == WARP) __syncwarp();
    else __syncthreads();
}

// Whether any thread of the team votes yes. This is a barrier too.
template <int TEAM>
DEVICE bool any_in_team(bool vote) {
    if (TEAM == BLOCK) return __syncthreads_or(vote);
    __syncwarp();
    return __ballot_sync(ALL_LANES, vote);
}

// The sum over this thread and those before it in its team, which must pass a barrier before the
// next call.
template <int TEAM>
DEVICE i64 team_scan(i64 value) {
    value = warp_scan(value);
    if constexpr (TEAM == BLOCK) {
        __shared__ i64 by_warp[WARPS_PER_BLOCK];
        if (lane_id() == WARP - 1) by_warp[threadIdx.x / WARP] = value;
        __syncthreads();
        for (u32 warp = 0; warp < threadIdx.x / WARP; ++warp) value += by_warp[warp];
    }
    return value;
}

// Counts one more claim for the team, and returns how many came before.
template <int TEAM>
DEVICE u32 claim(u32* claims) {
    if constexpr (TEAM == WARP) {
        __syncwarp();
        return __shfl_sync(ALL_LANES, lane_id() == 0 ? atomicAdd(claims, 1u) : 0, 0);
    } else {
        __shared__ u32 claimed;
        __syncthreads();
        if (threadIdx.x == 0) claimed = atomicAdd(claims, 1u);
        __syncthreads();
        return claimed;
    }
}

// Calls visit(item) with one team on each of the items first..last-1, and a barrier after each.
// The first items, which are often the costliest, are dealt out across the blocks. The rest go to
// whoever is free. `claims` starts as 0.
template <int TEAM, class Visit>
DEVICE void for_each_claimed(i64 first, i64 last, u32* claims, Visit visit) {
    const i64 dealt = first + thread_count() / TEAM;
    for (i64 item = first + threadIdx.x / TEAM * gridDim.x + blockIdx.x; item < last;
         item = dealt + claim<TEAM>(claims))
        visit(item);
}
