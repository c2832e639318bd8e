// Stages that each need the results of the one before, all in one launch.
//
// A stage is cut into parts for a block each. Blocks claim parts in order, and start one when those
// of all earlier stages are done. Whoever holds the first unfinished part need not wait, so the grid
// need not be resident. What other blocks have written must be read through `peek`.
// The host's side is `new_stages`, in pggpu/backends/cuda/runtime/schemes.py.
#pragma once
#include "teams.cuh"

// Polls would crowd out the counting, so a block sleeps the longer, the more parts it waits for.
DEVICE void nap([[maybe_unused]] int parts) {
#if __CUDA_ARCH__ >= 700
    __nanosleep(64 + 8 * parts);
#endif
}

RECORD Stages {
    const i32* firsts;  // each stage's first part, and then the number of all
    i32 count;
};

// Calls visit(stage, part, parts) with the whole block. `counts` starts as two zeros.
template <class Visit>
DEVICE void for_each_stage_part(const Stages& stages, u32* counts, Visit visit) {
    u32 *claimed = counts, *finished = counts + 1;
    const u32 total = __ldg(stages.firsts + stages.count);
    for (u32 stage = 0, task; (task = claim<BLOCK>(claimed)) < total;) {
        // The next is seldom far on, so the lanes look at a warp's worth of stages at a time.
        for (int passed = WARP; passed == WARP; stage += passed) {
            const u32 later = min(stage + 1 + lane_id(), (u32)stages.count);
            passed = __popc(__ballot_sync(ALL_LANES, (u32)__ldg(stages.firsts + later) <= task));
        }
        const u32 first = __ldg(stages.firsts + stage);
        if (threadIdx.x == 0) {
            for (int left; (left = first - peek(finished)) > 0;) nap(left);
            __threadfence();
        }
        __syncthreads();
        visit((i32)stage, (i32)(task - first), __ldg(stages.firsts + stage + 1) - (i32)first);
        __syncthreads();
        if (threadIdx.x) continue;
        __threadfence();
        atomicAdd(finished, 1u);
    }
}
