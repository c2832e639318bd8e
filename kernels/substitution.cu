// Forward or backward substitution through all the levels of a factor, in one launch.
//
// Inputs:     A factor's rows, and a block of float32 or float64. `source` may be `out`.
// Layout:     A task is one block's part of a wide level, or a run of levels that one block can take.
// Invariants: Blocks claim tasks in order, and start one when those of all earlier levels are done.
//             Whoever holds the first unfinished task need not wait, so the grid need not be resident.
//             Rows come from other blocks, so they are read past the L1 cache.
#include "include/row_sums.cuh"
#include "include/teams.cuh"

constexpr int FIRST_NAP = 64, NAP_PER_TASK = 8;  // nanoseconds. Polls would crowd out the counting

enum Field { FIRST_LEVEL, NUM_LEVELS, PART, PARTS, FIELDS };
enum Count { CLAIMED, FINISHED };

RECORD Schedule {
    const i32* order;
    const i64* levels;
    const i32* tasks;  // a row of `Field`s for each
    i32 num_tasks;
    i32 step;  // from one level to the next: 1 forward, and -1 backward
};

template <class Value>
DEVICE void sweep(const Csr& rows, const Value* weights, const Value* scales, const Schedule& schedule,
                  u32* counts, Relay relay, const Value* source, Value* out) {
    const auto terms_of = [&](i32, int column) {
        return [&, cells = out + column](i64 arc) {
            return __ldg(weights + arc) * peek(cells + (i64)rows.target(arc) * relay.width);
        };
    };
    const auto finish = [&](i64 i, int column, Value sum) {
        const i64 cell = (i64)__ldg(schedule.order + i) * relay.width + column;
        *(volatile Value*)(out + cell) = (schedule.step < 0 ? __ldg(scales + i) : 1) * source[cell] + sum;
    };
    for (u32 task; (task = claim<BLOCK>(counts + CLAIMED)) < (u32)schedule.num_tasks;) {
        const auto field = [&](Field which) { return __ldg(schedule.tasks + (i64)task * FIELDS + which); };
        const Crew crew{field(PART) * WARPS_PER_BLOCK + threadIdx.x / WARP, field(PARTS) * WARPS_PER_BLOCK};
        if (threadIdx.x == 0) {
            for (int left; (left = task - field(PART) - peek(counts + FINISHED)) > 0;)
                __nanosleep(FIRST_NAP + left * NAP_PER_TASK);
            __threadfence();
        }
        for (int turn = 0; turn < field(NUM_LEVELS); ++turn) {
            __syncthreads();
            const i64* level = schedule.levels + field(FIRST_LEVEL) + turn * schedule.step;
            sum_rows<Value>(rows.indptr, (i32)__ldg(level), (i32)__ldg(level + 1), relay, terms_of, finish, crew);
        }
        __syncthreads();
        if (threadIdx.x) continue;
        __threadfence();
        atomicAdd(counts + FINISHED, 1u);
    }
}

KERNEL sweep_float64(Csr rows, const f64* weights, const f64* scales, Schedule schedule, u32* counts,
                     Relay relay, const f64* source, f64* out) {
    sweep(rows, weights, scales, schedule, counts, relay, source, out);
}

KERNEL sweep_float32(Csr rows, const f32* weights, const f32* scales, Schedule schedule, u32* counts,
                     Relay relay, const f32* source, f32* out) {
    sweep(rows, weights, scales, schedule, counts, relay, source, out);
}
