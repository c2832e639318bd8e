// Jobs that go round after round, where most rounds may be too small to be worth a launch.
//
// A job has a `Course` in device memory, which starts as zeros, and an enum `Step`, which starts
// with DONE. The course opens with i64 fields, `step` and `work` first, that the host reads. The
// host's side is pggpu/backends/cuda/runtime/rounds.py, which takes both from the job's source.
#pragma once
#include "frontier.cuh"

constexpr i64 NARROW = 2048;  // work for which one block's barriers cost less than a launch

// One block runs this after every wide step. A thread chooses each step, and the block takes up to
// `most` whose work is `narrow`. take() returns whether it finished one, and so may go on.
template <class Job, class Take>
DEVICE void take_narrow_steps(const Job& job, i64 narrow, i32 most, Take take) {
    for (const auto& course = job.course();; --most) {
        if (threadIdx.x == 0) job.choose_step();
        __syncthreads();
        if (!course.step || course.work > narrow || most == 0 || !take()) return;
        __syncthreads();
    }
}

// The grid runs this for a wide step. The host may not know how wide, so only some warps take part.
// They are dealt to all the blocks, and so to all the processors.
template <class Job>
DEVICE void take_wide_step(const Job& job) {
    constexpr int STEPS_PER_WARP = 2;  // more would save instructions, but the round would last longer
    const auto& course = job.course();
    const i64 warps = (u64)course.work / (WARP * STEPS_PER_WARP) + 1;
    if (course.step && dealt_warp() < warps) job.advance({dealt_warp(), min(warps, warp_count())});
}
