// Moving vertices between groups. contracts/leiden.py has the rules.
//
// A warp or a block sums a vertex's arcs by group in a hash table, which is in shared memory for all
// but the longest rows, and then finds the best of its slots.
//
// Inputs:     A level's graph, with whole weights, its partition, and a batch of vertices.
// Layout:     A table has two slots for each arc, each with a group and its sum.
// Invariants: Nobody moves while a batch chooses, and sums are exact, so the schedule changes no
//             result.
// Heuristics: A row takes a warp up to WARP_DEGREE, then a block, and global memory above
//             SHARED_DEGREE.
#include "include/teams.cuh"

constexpr int WARP_DEGREE = 128, SHARED_DEGREE = 1024;  // as in leiden.py
constexpr i32 NO_GROUP = 0x7FFFFFFF;

RECORD State {
    Csr csr;
    const f64* volumes;
    f64 price;
    i32* groups;
    f64* group_volumes;
    const i32* within;  // in a merge, and otherwise null
    i32* disturbed;     // the reverse
};

// Places first..stop-1 of the order.
RECORD Batch {
    const i32* order;
    i32* wishes;        // by place
    const i32* places;  // in a merge
    i32 first;
    i32 stop;

    DEVICE i32 wish_of(i32 u) const { return places[u] >= first && places[u] < stop ? wishes[places[u]] : u; }
    DEVICE bool stays(i32 u) const { return u <= wish_of(u) && wish_of(wish_of(u)) == u; }
};

struct Choice {
    f64 worth, to_own;  // the latter is the weight to the vertex's own group
    i32 group;

    DEVICE void weigh(Choice other) {
        to_own += other.to_own;
        if (other.worth > worth || (other.worth == worth && other.group < group))
            worth = other.worth, group = other.group;
    }
};

// The team's best, in all of its threads.
template <int TEAM>
DEVICE Choice best_of_team(Choice best) {
    for (int step = WARP / 2; step > 0; step >>= 1)
        best.weigh({__shfl_xor_sync(ALL_LANES, best.worth, step), __shfl_xor_sync(ALL_LANES, best.to_own, step),
                    __shfl_xor_sync(ALL_LANES, best.group, step)});
    if constexpr (TEAM == BLOCK) {
        __shared__ Choice by_warp[WARPS_PER_BLOCK];
        if (lane_id() == 0) by_warp[threadIdx.x / WARP] = best;
        __syncthreads();
        best = by_warp[0];
        for (int warp = 1; warp < WARPS_PER_BLOCK; ++warp) best.weigh(by_warp[warp]);
    }
    return best;
}

// The table of `sums` and their groups, `keys`, has two slots an arc.
template <int TEAM>
DEVICE void choose(const State& state, const Batch& batch, i32 place, f64* sums, i32* keys) {
    const i32 u = batch.order[place], own = state.groups[u], member = threadIdx.x % TEAM;
    const f64 volume = state.volumes[u], cost = state.price * volume;
    const bool is_joined = state.within && state.group_volumes[u] != volume;
    const i64 first = state.csr.start(u), degree = is_joined ? 0 : state.csr.degree(u), slots = 2 * degree;
    sync_team<TEAM>();
    for (i64 at = member; at < slots; at += TEAM) sums[at] = 0, keys[at] = NO_GROUP;
    sync_team<TEAM>();
    for (i64 arc = first + member; arc < first + degree; arc += TEAM) {
        const i32 v = state.csr.target(arc), group = state.groups[v];
        if (state.within && state.within[v] != state.within[u]) continue;
        u32 at = __umulhi(group * 0x9E3779B1u, (u32)slots);
        for (i32 held; (held = atomicCAS(keys + at, NO_GROUP, group)) != NO_GROUP && held != group;)
            at = at + 1 < slots ? at + 1 : 0;
        atomicAdd(sums + at, state.csr.weights ? state.csr.weight(arc) : 1.0);
    }
    sync_team<TEAM>();
    Choice best{state.group_volumes[u] == 0 ? 0 : -__longlong_as_double(FAR), 0, u};
    for (i64 at = member; at < slots; at += TEAM)
        if (const i32 group = keys[at]; group != NO_GROUP)
            best.weigh({sums[at] - cost * state.group_volumes[group], group == own ? sums[at] : 0, group});
    best = best_of_team<TEAM>(best);
    const bool moves = best.worth > best.to_own - cost * (state.group_volumes[own] - volume);
    if (member == 0) batch.wishes[place] = moves ? best.group : own;
    if (!moves || !state.disturbed) return;
    for (i64 arc = first + member; arc < first + degree; arc += TEAM)
        if (const i32 v = state.csr.target(arc); state.groups[v] != best.group)
            is_first_to_stamp(state.disturbed + v, 1);
}

KERNEL choose_by_warp(State state, Batch batch) {
    __shared__ f64 sums[WARPS_PER_BLOCK][2 * WARP_DEGREE];
    __shared__ i32 keys[WARPS_PER_BLOCK][2 * WARP_DEGREE];
    for (i64 place = batch.first + warp_id(); place < batch.stop; place += warp_count())
        if (state.csr.degree(batch.order[place]) <= WARP_DEGREE)
            choose<WARP>(state, batch, place, sums[threadIdx.x / WARP], keys[threadIdx.x / WARP]);
}

KERNEL choose_by_block(State state, Batch batch, const i32* __restrict__ places,
                       const i64* __restrict__ starts, i32 count, f64* long_sums, i32* long_keys) {
    __shared__ f64 sums[2 * SHARED_DEGREE];
    __shared__ i32 keys[2 * SHARED_DEGREE];
    for (i64 i = blockIdx.x; i < count; i += gridDim.x) {
        const i64 start = 2 * (starts[i] - starts[0]);
        if (state.csr.degree(batch.order[places[i]]) <= SHARED_DEGREE)
            choose<BLOCK>(state, batch, places[i], sums, keys);
        else choose<BLOCK>(state, batch, places[i], long_sums + start, long_keys + start);
    }
}

KERNEL make_moves(State state, Batch batch) {
    for (i64 place = batch.first + thread_id(); place < batch.stop; place += thread_count()) {
        const i32 u = batch.order[place], own = state.groups[u], wish = batch.wishes[place];
        if (wish == own || (batch.places && !batch.stays(wish))) continue;
        atomicAdd(state.group_volumes + own, -state.volumes[u]);
        atomicAdd(state.group_volumes + wish, state.volumes[u]);
        state.groups[u] = wish;
    }
}
