// Forward or backward substitution through all the levels of a factor, in one launch.
//
// Inputs:     A factor's rows, and a block of float32 or float64. `source` may be `out`.
// Layout:     A stage is a wide level, or a run of levels that one block can take.
// Invariants: Rows come from other blocks, so they are read past the L1 cache.
#define RESIDENT_BLOCKS 3  // or it would spill
#include "include/row_sums.cuh"
#include "include/stages.cuh"

RECORD Schedule {
    const i32* order;
    const i64* levels;
    const i32* first_levels;  // of each stage, and then one beyond the last
    Stages stages;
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
    for_each_stage_part(schedule.stages, counts, [&](i32 stage, i32 part, i32 parts) {
        const Crew crew{part * WARPS_PER_BLOCK + threadIdx.x / WARP, parts * WARPS_PER_BLOCK};
        const i32 stop = __ldg(schedule.first_levels + stage + 1);
        for (i32 level = __ldg(schedule.first_levels + stage); level != stop; level += schedule.step) {
            const i32 first = __ldg(schedule.levels + level), last = __ldg(schedule.levels + level + 1);
            sum_rows<Value>(rows.indptr, first, last, relay, terms_of, finish, crew);
            __syncthreads();
        }
    });
}

KERNEL sweep_float64(Csr rows, const f64* weights, const f64* scales, Schedule schedule, u32* counts,
                     Relay relay, const f64* source, f64* out) {
    sweep(rows, weights, scales, schedule, counts, relay, source, out);
}

KERNEL sweep_float32(Csr rows, const f32* weights, const f32* scales, Schedule schedule, u32* counts,
                     Relay relay, const f32* source, f32* out) {
    sweep(rows, weights, scales, schedule, counts, relay, source, out);
}
