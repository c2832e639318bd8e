// Sharing each edge's weight between its two ends, so that the vertices' loads come out even.
//
// Both arcs of an edge work out the same move, with opposite signs, so an arc writes only its own
// values. Loads are integers, and so the pieces of a hub's row may be added in any order.
#include "include/arcs.cuh"

RECORD Values {
    const i64* weights;  // null if each is `unit`
    i64* shares;         // null until the edges are split
    i64* aims;
    i64 unit;

    DEVICE i64 weight(i64 arc) const { return weights ? __ldg(weights + arc) : unit; }
};

// Adds value(arc, owner, real) over each lane's run of arcs to that lane's own sum. The whole
// warp calls `value`, with `real` false past the end. Whole steps of one run need no shuffles.
template <class Value>
DEVICE void add_runs(i64 start, u32 size, i64* first_sum, Value value) {
    u64* sums = (u64*)first_sum;
    const u32 whole = size - size % WARP;
    for (u32 left = __ballot_sync(ALL_LANES, whole); left; left &= left - 1) {
        const int owner = __ffs(left) - 1;
        const i64 first = __shfl_sync(ALL_LANES, start, owner) + lane_id();
        const u32 count = __shfl_sync(ALL_LANES, whole, owner);
        u64 sum = 0;
#pragma unroll 1
        for (u32 at = 0; at < count; at += WARP) sum += value(first + at, owner, true);
        sum = warp_sum(sum);
        if (lane_id() == 0) atomicAdd(sums + owner, sum);
    }
    for_each_packed(start + whole, size - whole, [&](i64 arc, int owner, bool real) {
        add_by_owner(sums, owner, (u64)value(arc, owner, real));
    });
}

// One step of FISTA. `turns` has three rows of loads: it reads one, adds to the next, and clears
// the third for the step after. So a step is a single launch.
KERNEL shift_shares(Csr graph, Values values, const f32* __restrict__ strengths, i64* turns, i32 turn,
                    f32 momentum) {
    const auto loads_of = [&](int ahead) { return turns + (i64)((turn + ahead) % 3) * graph.rows; };
    const i64* loads = loads_of(0);
    for (i64 u = thread_id(); u < graph.rows; u += thread_count()) loads_of(2)[u] = 0;
    Stretch(graph.indptr, 0, graph.rows, 1).for_each_part(1, 0, [&](Part part) {
        const i32 first = part.row - lane_id();
        add_runs(part.start, part.size, loads_of(1) + first, [&](i64 arc, int owner, bool real) {
            if (!real) return 0ll;
            const i32 u = first + owner, v = graph.target(arc);
            const i64 weight = values.weight(arc), held = values.shares[arc], last = values.aims[arc];
            const f32 rate = (f32)weight / (strengths[u] + strengths[v]);
            const i64 aim = held - (i64)(rate * (f32)(__ldg(loads + u) - __ldg(loads + v)));
            const i64 share = min(max(aim + (i64)(momentum * (f32)(aim - last)), 0ll), weight);
            values.shares[arc] = share, values.aims[arc] = aim;
            return share;
        });
    });
}

// `sums` starts as zeros.
KERNEL add_burdens(Listed rows, Values values, const i32* __restrict__ tiers, i64* sums) {
    Stretch(rows.offsets, 0, rows.count, 1).for_each_part(1, 0, [&](Part part) {
        const i64 start = part.size ? part.start + rows.shift(part.row) : 0;
        const i32 own_tier = part.size ? tiers[rows.vertex(part.row)] : 0;
        add_runs(start, part.size, sums + part.row - lane_id(), [&](i64 arc, int owner, bool real) {
            const i32 own = __shfl_sync(ALL_LANES, own_tier, owner), tier = tiers[rows.csr.target(arc)];
            if (!real || tier > own) return 0ll;
            return tier == own && values.shares ? __ldg(values.shares + arc) : values.weight(arc);
        });
    });
}
