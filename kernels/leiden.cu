// Moving vertices between groups. contracts/leiden.py has the rules.
//
// A warp or a block sums a vertex's arcs by group in a hash table, which is in shared memory for all
// but the longest rows, and then finds the best of its slots.
//
// Inputs:     A level's graph, with whole weights, its partition, and batches of vertices.
// Layout:     A table has two slots for each arc, each with a group and its sum. A batch is two
//             stages of one launch: it chooses, and then it moves.
// Invariants: Nobody moves while a batch chooses, and sums are exact, so the schedule changes no
//             result.
// Heuristics: A row takes a warp up to WARP_DEGREE, then a block, and global memory above
//             SHARED_DEGREE.
#include "include/stages.cuh"

constexpr int WARP_DEGREE = 128, SHARED_DEGREE = 1024;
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

RECORD Sweep {
    const i32* order;
    i32* wishes;        // by place
    i32* places;        // in a merge
    i32 count;
    i32 batch_size;
};

// The rows that get a block each, listed from their batch's first place on. The longest need tables
// in global memory, at `starts`.
RECORD Hubs {
    i32* places;
    i64* starts;
    u64* counts;  // by batch
    u64* rooms;   // the same, in arcs
    f64* sums;
    i32* keys;
};

// Places first..stop-1 of the order.
struct Batch : Sweep {
    i32 first, stop;

    DEVICE i32 wish_of(i32 u) const {
        return places[u] >= first && places[u] < stop ? peek(wishes + places[u]) : u;
    }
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

// The table of `sums` and their groups, `keys`, has two slots an arc. One in global memory is
// volatile, as other blocks have had it before.
template <int TEAM, class Sum, class Key>
DEVICE void choose(const State& state, const Batch& batch, i32 place, Sum* sums, Key* keys) {
    const i32 u = batch.order[place], own = peek(state.groups + u), member = threadIdx.x % TEAM;
    const f64 volume = state.volumes[u], cost = state.price * volume;
    const bool is_joined = state.within && peek(state.group_volumes + u) != volume;
    const i64 first = state.csr.start(u), degree = is_joined ? 0 : state.csr.degree(u), slots = 2 * degree;
    sync_team<TEAM>();
    for (i64 at = member; at < slots; at += TEAM) sums[at] = 0, keys[at] = NO_GROUP;
    sync_team<TEAM>();
    for (i64 arc = first + member; arc < first + degree; arc += TEAM) {
        const i32 v = state.csr.target(arc), group = peek(state.groups + v);
        if (state.within && state.within[v] != state.within[u]) continue;
        u32 at = __umulhi(group * 0x9E3779B1u, (u32)slots);
        for (i32 held; (held = atomicCAS((i32*)keys + at, NO_GROUP, group)) != NO_GROUP && held != group;)
            at = at + 1 < slots ? at + 1 : 0;
        atomicAdd((f64*)sums + at, state.csr.weights ? state.csr.weight(arc) : 1.0);
    }
    sync_team<TEAM>();
    Choice best{peek(state.group_volumes + u) == 0 ? 0 : -__longlong_as_double(FAR), 0, u};
    for (i64 at = member; at < slots; at += TEAM)
        if (const i32 group = keys[at]; group != NO_GROUP)
            best.weigh({sums[at] - cost * peek(state.group_volumes + group), group == own ? sums[at] : 0, group});
    best = best_of_team<TEAM>(best);
    const bool moves = best.worth > best.to_own - cost * (peek(state.group_volumes + own) - volume);
    if (member == 0) ((volatile i32*)batch.wishes)[place] = moves ? best.group : own;
    if (!moves || !state.disturbed) return;
    for (i64 arc = first + member; arc < first + degree; arc += TEAM)
        if (const i32 v = state.csr.target(arc); peek(state.groups + v) != best.group)
            is_first_to_stamp(state.disturbed + v, 1);
}

DEVICE void make_move(const State& state, const Batch& batch, i32 place) {
    const i32 u = batch.order[place], own = peek(state.groups + u), wish = peek(batch.wishes + place);
    if (wish == own || (batch.places && !batch.stays(wish))) return;
    atomicAdd(state.group_volumes + own, -state.volumes[u]);
    atomicAdd(state.group_volumes + wish, state.volumes[u]);
    ((volatile i32*)state.groups)[u] = wish;
}

// Sorting these shuffles the vertices.
KERNEL draw_keys(const i32* __restrict__ vertices, i32 count, u64 key, i64* __restrict__ keys) {
    for (i64 i = thread_id(); i < count; i += thread_count())
        keys[i] = random_bits(key, i) >> 33 << 32 | vertices[i];
}

// Fills in the places too. The counts and rooms start as zeros.
KERNEL list_hubs(Csr csr, Sweep whole, Hubs hubs) {
    for (i64 place = thread_id(); place < whole.count; place += thread_count()) {
        const i32 u = whole.order[place], degree = csr.degree(u), batch = (i32)place / whole.batch_size;
        if (whole.places) whole.places[u] = (i32)place;
        if (degree <= WARP_DEGREE) continue;
        const i64 at = (i64)batch * whole.batch_size + atomicAdd(hubs.counts + batch, 1ull);
        hubs.places[at] = (i32)place;
        if (degree > SHARED_DEGREE) hubs.starts[at] = 2 * atomicAdd(hubs.rooms + batch, (u64)degree);
    }
}

// A batch's hubs are its first parts, since they take longest.
KERNEL sweep(State state, Sweep whole, Hubs hubs, Stages stages, u32* counts) {
    __shared__ f64 sums[2 * SHARED_DEGREE];
    __shared__ i32 keys[2 * SHARED_DEGREE];
    static_assert(SHARED_DEGREE == WARPS_PER_BLOCK * WARP_DEGREE);
    for_each_stage_part(stages, counts, [&](i32 stage, i32 part, i32 parts) {
        const i64 first = (i64)(stage / 2) * whole.batch_size;
        const Batch batch{whole, (i32)first, (i32)min(first + whole.batch_size, (i64)whole.count)};
        const i32 num_hubs = (i32)__ldg(hubs.counts + stage / 2), warp = threadIdx.x / WARP;
        if (stage % 2) {
            for (i64 place = first + part * BLOCK + threadIdx.x; place < batch.stop; place += parts * BLOCK)
                make_move(state, batch, place);
        } else if (part >= num_hubs) {
            for (i64 place = first + (part - num_hubs) * WARPS_PER_BLOCK + warp; place < batch.stop;
                 place += (parts - num_hubs) * WARPS_PER_BLOCK)
                if (state.csr.degree(batch.order[place]) <= WARP_DEGREE)
                    choose<WARP>(state, batch, place, sums + 2 * WARP_DEGREE * warp, keys + 2 * WARP_DEGREE * warp);
        } else if (const i32 place = __ldg(hubs.places + first + part);
                   state.csr.degree(batch.order[place]) <= SHARED_DEGREE) {
            choose<BLOCK>(state, batch, place, sums, keys);
        } else {
            const i64 start = __ldg(hubs.starts + first + part);
            choose<BLOCK>(state, batch, place, (volatile f64*)hubs.sums + start, (volatile i32*)hubs.keys + start);
        }
    });
}
