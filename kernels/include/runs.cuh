// Every lane brings a run of consecutive arcs, and the warp goes through them all, 32 arcs a step.
// Loads coalesce and no lane idles, however the runs differ in length.
#pragma once
#include "common.cuh"

DEVICE u32 warp_or(u32 value) {
#if __CUDA_ARCH__ >= 800
    return __reduce_or_sync(ALL_LANES, value);
#else
    for (int step = WARP / 2; step > 0; step >>= 1) value |= __shfl_xor_sync(ALL_LANES, value, step);
    return value;
#endif
}

// A warp's part of shared memory. It stands outside the template below, so that there is only one.
template <bool IS_INNER>
DEVICE i64* own_run_table() {
    __shared__ i64 table[BLOCK];
    return table + (threadIdx.x - lane_id());
}

// Calls visit(arc, owner, real) with the whole warp, on the runs laid end to end. `owner` is the
// lane that brought the arc. Past the end, `real` is false and the last arc repeats. A call from
// inside any of the loops over arcs IS_INNER.
template <bool IS_INNER = false, class Visit>
DEVICE void for_each_packed(i64 start, u32 size, Visit visit) {
    const u32 takers = __ballot_sync(ALL_LANES, size);
    if (!takers) return;
    const u32 end = warp_scan(size), total = __shfl_sync(ALL_LANES, end, WARP - 1);
    const u32 head = size ? end - size : ~0u, up_to_mine = ~0u >> (WARP - 1 - lane_id());
    i64* shifts = own_run_table<IS_INNER>();
    __syncwarp();  // the previous call has finished reading
    if (size) shifts[lanes_before(takers)] = (start - head) * WARP + lane_id();
    __syncwarp();
#pragma unroll 1
    for (u32 base = 0, begun = 0; base < total; base += WARP) {
        const u32 heads = warp_or(head - base < WARP ? 1u << (head - base) : 0);
        const i64 shift = shifts[begun + __popc(heads & up_to_mine) - 1];
        const u32 at = base + lane_id();
        visit((shift >> 5) + min(at, total - 1), (int)shift & (WARP - 1), at < total);
        begun += __popc(heads);
    }
}

// Calls visit(arc, target, owner, real) as above, but in no fixed order, and is quicker where runs are
// long: only their ends are packed. A warp would wait for each step's load, so AHEAD go together.
template <int AHEAD = 1, class Visit>
DEVICE void for_each_in_runs(const Csr& graph, i64 start, u32 size, Visit visit) {
    const u32 whole = size - size % WARP;
    for (u32 left = __ballot_sync(ALL_LANES, whole); left; left &= left - 1) {
        const int owner = __ffs(left) - 1;
        const i64 first = __shfl_sync(ALL_LANES, start, owner) + lane_id();
        const u32 count = __shfl_sync(ALL_LANES, whole, owner);
#pragma unroll 1
        for (u32 at = 0; at < count; at += AHEAD * WARP) {
            i32 targets[AHEAD];
#pragma unroll
            for (int i = 0; i < AHEAD; ++i) targets[i] = at + i * WARP < count ? graph.target(first + at + i * WARP) : 0;
#pragma unroll
            for (int i = 0; i < AHEAD && at + i * WARP < count; ++i) visit(first + at + i * WARP, targets[i], owner, true);
        }
    }
    for_each_packed(start + whole, size - whole,
                    [&](i64 arc, int owner, bool real) { visit(arc, graph.target(arc), owner, real); });
}

// The neighbouring lanes that have one owner. The whole warp must make it, and call its methods,
// whose results are right in the first of those lanes.
struct Run {
    bool is_first;
    int followers;

    DEVICE explicit Run(int owner) {
        is_first = __shfl_up_sync(ALL_LANES, owner, 1) != owner || lane_id() == 0;
        const u32 later_firsts = __ballot_sync(ALL_LANES, is_first) >> lane_id() >> 1;
        followers = later_firsts ? __ffs(later_firsts) - 1 : WARP - 1 - lane_id();
    }

    DEVICE int count(bool vote) const {
        return __popc(__ballot_sync(ALL_LANES, vote) >> lane_id() << (WARP - 1 - followers));
    }

    template <class Value>
    DEVICE Value sum(Value value) const {
        for (int step = 1; step < WARP; step *= 2) {
            const Value other = __shfl_down_sync(ALL_LANES, value, step);
            value += step <= followers ? other : 0;
        }
        return value;
    }

    DEVICE u32 greatest(u32 value) const {
        for (int step = 1; step < WARP; step *= 2) {
            const u32 other = __shfl_down_sync(ALL_LANES, value, step);
            value = max(value, step <= followers ? other : 0);
        }
        return value;
    }
};

// Adds the warp's values to sums[owner], with one atomic for each owner.
template <class Value>
DEVICE void add_by_owner(Value* sums, int owner, Value value) {
    const Run run(owner);
    value = run.sum(value);
    if (run.is_first) atomicAdd(sums + owner, value);
}
