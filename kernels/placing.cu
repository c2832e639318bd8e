// Filling the rows of a CSR from batches of arcs. A negative row is no row.
#include "include/common.cuh"

RECORD Given {
    const i32* sources;
    const i32* targets;
    const f64* weights;  // null if there are none
    i64 count;
};

KERNEL hash_arcs(Given arcs, u64* total) {
    u64 sum = 0;
    for (i64 i = thread_id(); i < arcs.count; i += thread_count()) {
        const u64 key = arcs.weights ? random_bits(0, __double_as_longlong(__ldg(arcs.weights + i))) : 0;
        sum += random_bits(key, (u64)__ldg(arcs.sources + i) << 32 | __ldg(arcs.targets + i));
    }
    add_block_total(total, sum);
}

// A run of lanes with one row shares an atomic, so a sorted file does not queue at its counters.
KERNEL count_rows(const i32* __restrict__ rows, i64 count, i64* counts) {
    for (i64 i = thread_id(); i - lane_id() < count; i += thread_count()) {
        const i32 u = i < count ? rows[i] : -1, previous = __shfl_up_sync(ALL_LANES, u, 1);
        const bool is_first = lane_id() == 0 || u != previous;
        const u32 later_firsts = __ballot_sync(ALL_LANES, is_first) >> lane_id() >> 1;
        const int run = later_firsts ? __ffs(later_firsts) : WARP - lane_id();
        if (is_first && u >= 0) atomicAdd((u64*)counts + u, (u64)run);
    }
}

// A batch after a stable sort by row, in which a row's arcs form one run.
RECORD Sorted {
    const i32* rows;
    const i64* order;  // where each arc was given
    const i32* targets;
    const f64* weights;  // null if there are none
    i64 count;

    DEVICE i32 row(i64 i) const { return __ldg(rows + i); }

    // How many arcs of its run come before arc i. Most runs are short, so the search gallops.
    DEVICE i64 rank(i64 i) const {
        const auto is_in_run = [&](i64 back) { return back <= i && row(i - back) == row(i); };
        i64 found = 0, stride = 1;
        for (; is_in_run(found + stride); stride *= 2) found += stride;
        while (stride >>= 1) found += is_in_run(found + stride) ? stride : 0;
        return found;
    }
};

// Neighbouring threads write neighbouring arcs. The cursors stay still, and so need no atomics.
KERNEL place_arcs(Sorted batch, const i64* __restrict__ cursors, const i64* __restrict__ indptr,
                  i32* __restrict__ indices, f64* __restrict__ weights) {
    for (i64 i = thread_id(); i < batch.count; i += thread_count()) {
        const i32 u = batch.row(i);
        if (u < 0) continue;
        const i64 at = cursors[u] + batch.rank(i);
        if (at >= indptr[u + 1]) continue;
        const i64 arc = __ldg(batch.order + i);
        indices[at] = __ldg(batch.targets + arc);
        if (batch.weights) weights[at] = __ldg(batch.weights + arc);
    }
}

KERNEL move_cursors(Sorted batch, i64* __restrict__ cursors) {
    for (i64 i = thread_id(); i < batch.count; i += thread_count()) {
        const i32 u = batch.row(i);
        if (u >= 0 && (i + 1 == batch.count || batch.row(i + 1) != u)) cursors[u] += batch.rank(i) + 1;
    }
}
