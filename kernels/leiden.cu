// Moving vertices between groups. contracts/leiden.py has the rules.
//
// A warp or a block sums a vertex's arcs by group in a hash table in shared memory, and then finds the
// best of its slots. A giant row is cut into pieces for a block each, whose sums meet in global memory.
//
// Inputs:     A level's graph, with whole weights, its partition, and batches of vertices.
// Layout:     A table has two slots for each arc, each with a group and its sum. A batch is three
//             stages of one launch: all choose, the giants' pieces confer, and all move.
// Invariants: Nobody moves while a batch chooses, and sums are exact, so the schedule changes no
//             result. The giants' tables are empty between batches. A batch's moves clear the
//             arrivals of the batch before.
// Heuristics: A row takes a warp up to WARP_DEGREE, and a block up to PIECE.
#include "include/arcs.cuh"
#include "include/row_sums.cuh"
#include "include/stages.cuh"
#include "include/union_find.cuh"

enum Stage { CHOOSE, CONFER, MOVE, STAGES };

constexpr int WARP_DEGREE = 128, PIECE = 1024;  // as in cuda/leiden.py
constexpr i32 NO_GROUP = -1;

RECORD State {
    Csr csr;
    const f64* volumes;
    f64 price;
    const f64* skews;   // or null
    i32* groups;
    f64* group_volumes;
    f64* group_skews;
    const i32* within;  // in a merge, and otherwise null
    i32* disturbed;     // the reverse
};

RECORD Sweep {
    const i32* order;
    i32* wishes;        // by place
    i32* places;        // in a merge
    f64* gains;         // by place, where moves are rationed, and otherwise null
    f64* arriving;      // the volume that a batch would bring to each group: even batches', and odd ones'
    i32 count;
    i32 batch_size;
};

// The rows that are too long for a warp. Each batch lists them in its own places: the giants from the
// first on, and the others from the last back.
RECORD Hubs {
    i32* places;
    i32* first_pieces;  // of the giants, among those of their batch
    u64* counts;        // of the others, by batch
    u64* giants;        // by batch, above the number of their pieces
};

// What the pieces of one batch share.
RECORD Pooled {
    volatile i32* keys;  // a piece adds 2 × PIECE slots to its giant's table
    volatile f64* sums;
    volatile f64* choices;  // each piece's best
};

// Places first..stop-1 of the order.
struct Batch : Sweep {
    i32 first, stop;

    DEVICE Batch(const Sweep& whole, i32 number)
        : Sweep(whole), first(number * batch_size), stop(first + min(batch_size, count - first)) {}

    DEVICE f64* arrivals(i32 group, bool of_last = false) const {
        return arriving + 2ll * group + (first / batch_size + of_last) % 2;
    }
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

// The slot of a group, which is taken if need be.
DEVICE u32 slot_of(i32* keys, u32 slots, i32 group) {
    u32 at = __umulhi(group * 0x9E3779B1u, slots);
    for (i32 held; (held = atomicCAS(keys + at, NO_GROUP, group)) != NO_GROUP && held != group;)
        at = at + 1 < slots ? at + 1 : 0;
    return at;
}

struct Table {
    i32* keys;
    u64* sums;

    DEVICE Table from(int at) const { return {keys + at, sums + at}; }
};

// A team's work on the vertex at `place`, or on one piece of its row.
template <int TEAM>
struct Chooser {
    const State& state;
    i32 place, u, own;
    f64 volume;
    i64 first;
    int size;

    DEVICE Chooser(const State& state, const Batch& batch, i32 place, i32 piece = 0)
        : state(state), place(place), u(batch.order[place]), own(peek(state.groups + u)),
          volume(state.volumes[u]), first(state.csr.start(u) + piece * PIECE) {
        const bool is_joined = state.within && peek(state.group_volumes + u) != volume;
        size = is_joined ? 0 : min(state.csr.degree(u) - piece * PIECE, PIECE);
    }

    DEVICE static int member() { return threadIdx.x % TEAM; }
    // Of being in a group. With `is_in`, the vertex's own share of it is left out.
    DEVICE f64 cost(i32 group, bool is_in = false) const {
        const f64 plain = state.price * volume * (peek(state.group_volumes + group) - (is_in ? volume : 0));
        if (!state.skews) return plain;
        const f64 skew = state.skews[u];
        return plain - state.price * skew * (peek(state.group_skews + group) - (is_in ? skew : 0));
    }
    DEVICE Choice alone() const {
        return {peek(state.group_volumes + u) == 0 ? 0 : -__longlong_as_double(FAR), 0, u};
    }

    // total(group, sum) gives the weight to a group that is known so far. It only grows, so a group's
    // greatest worth is its true one.
    template <class Total>
    DEVICE Choice best(const Table& table, Total total) const {
        sync_team<TEAM>();
        for (int at = member(); at < 2 * size; at += TEAM) table.keys[at] = NO_GROUP, table.sums[at] = 0;
        sync_team<TEAM>();
        for (i64 arc = first + member(); arc < first + size; arc += TEAM) {
            const i32 v = state.csr.target(arc), group = peek(state.groups + v);
            if (state.within && state.within[v] != state.within[u]) continue;
            add_by_halves(table.sums + slot_of(table.keys, 2 * size, group), state.csr.weights ? (u64)state.csr.weight(arc) : 1);
        }
        sync_team<TEAM>();
        Choice best = alone();
        for (int at = member(); at < 2 * size; at += TEAM)
            if (const i32 group = table.keys[at]; group != NO_GROUP) {
                const f64 sum = (f64)table.sums[at], worth = -cost(group);
                best.weigh({total(group, sum) + worth, group == own ? sum : 0, group});
            }
        return best_of_team<TEAM>(best);
    }

    DEVICE void decide(const Batch& batch, Choice best) const {
        const f64 staying = best.to_own - cost(own, true);
        // To a vertex with arcs only out or only in, rounding may make its own group beat staying.
        const bool moves = best.worth > staying && best.group != own;
        if (member() == 0) ((volatile i32*)batch.wishes)[place] = moves ? best.group : own;
        if (batch.gains && moves && member() == 0 && first == state.csr.start(u)) {
            ((volatile f64*)batch.gains)[place] = best.worth - staying;
            atomicAdd(batch.arrivals(best.group), volume);
        }
        if (!moves || !state.disturbed) return;
        for (i64 arc = first + member(); arc < first + size; arc += TEAM)
            if (const i32 v = state.csr.target(arc); peek(state.groups + v) != best.group)
                is_first_to_stamp(state.disturbed + v, 1);
    }

    DEVICE void choose(const Batch& batch, const Table& table) const {
        decide(batch, best(table, [](i32, f64 sum) { return sum; }));
    }
};

DEVICE i32 pieces_in(i32 degree) { return (degree - 1) / PIECE + 1; }

// Both stages of a block's work on one of the batch's pieces.
DEVICE void take_piece(const State& state, const Batch& batch, const Hubs& hubs, const Pooled& pooled,
                       const Table& table, i32 giants, i32 piece, bool confers) {
    const i32 giant = batch.first + lower_bound(hubs.first_pieces + batch.first, giants, piece + 1) - 1;
    const i64 first = __ldg(hubs.first_pieces + giant), start = 2 * PIECE * first;
    const Chooser<BLOCK> chooser(state, batch, __ldg(hubs.places + giant), piece - (i32)first);
    const i32 degree = state.csr.degree(chooser.u);
    if (!confers) {
        const Choice best = chooser.best(table, [&](i32 group, f64 sum) {
            const i64 at = start + slot_of((i32*)pooled.keys + start, 2u * degree, group);
            return atomicAdd((f64*)pooled.sums + at, sum) + sum;
        });
        volatile f64* kept = pooled.choices + 3 * (i64)piece;
        if (threadIdx.x == 0) kept[0] = best.worth, kept[1] = best.to_own, kept[2] = best.group;
        return;
    }
    Choice best = chooser.alone();
    for (i64 at = 3 * (first + threadIdx.x); at < 3 * (first + pieces_in(degree)); at += 3 * BLOCK)
        best.weigh({pooled.choices[at], pooled.choices[at + 1], (i32)pooled.choices[at + 2]});
    chooser.decide(batch, best_of_team<BLOCK>(best));
    for (i64 at = 2ll * PIECE * piece + threadIdx.x; at < 2ll * PIECE * (piece + 1); at += BLOCK)
        pooled.keys[at] = NO_GROUP, pooled.sums[at] = 0;
}

DEVICE bool is_refused(const State& state, const Batch& batch, i32 place, i32 u, i32 wish) {
    const f64 volume = state.volumes[u], others = peek(batch.arrivals(wish)) - volume;
    const f64 fraction = (f64)(random_bits(batch.order[batch.first], u) >> 11) * 0x1p-53;
    return peek(batch.gains + place) < state.price * volume * others * fraction;
}

DEVICE void make_move(const State& state, const Batch& batch, i32 place) {
    if (state.disturbed && place < batch.count - batch.batch_size)  // the next batch will see all moves so far
        ((volatile i32*)state.disturbed)[batch.order[place + batch.batch_size]] = 0;
    const i32 u = batch.order[place], own = peek(state.groups + u), wish = peek(batch.wishes + place);
    if (batch.gains && batch.first)
        *(volatile f64*)batch.arrivals(peek(batch.wishes + place - batch.batch_size), true) = 0;
    if (wish == own || (batch.places && !batch.stays(wish))) return;
    if (batch.gains && is_refused(state, batch, place, u, wish)) {
        if (state.disturbed) ((volatile i32*)state.disturbed)[u] = 1;
        return;
    }
    atomicAdd(state.group_volumes + own, -state.volumes[u]);
    atomicAdd(state.group_volumes + wish, state.volumes[u]);
    if (state.skews) {
        atomicAdd(state.group_skews + own, -state.skews[u]);
        atomicAdd(state.group_skews + wish, state.skews[u]);
    }
    ((volatile i32*)state.groups)[u] = wish;
}

// Puts a random number above each vertex, so that sorting shuffles them.
KERNEL draw_keys(i32 count, u64 key, i32 bits, i64* vertices) {
    for (i64 i = thread_id(); i < count; i += thread_count())
        vertices[i] |= random_bits(key, vertices[i]) >> (64 - bits) << 32;
}

// Fills in the places too. The counts start as zeros.
KERNEL list_hubs(Csr csr, Sweep whole, Hubs hubs) {
    for (i64 place = thread_id(); place < whole.count; place += thread_count()) {
        const i32 u = whole.order[place], degree = csr.degree(u), number = (i32)place / whole.batch_size;
        const Batch batch(whole, number);
        if (whole.places) whole.places[u] = (i32)place;
        if (degree > PIECE) {
            const u64 before = atomicAdd(hubs.giants + number, 1ull << 32 | pieces_in(degree));
            const i32 at = batch.first + (i32)(before >> 32);
            hubs.places[at] = (i32)place, hubs.first_pieces[at] = (i32)before;
        } else if (degree > WARP_DEGREE) {
            hubs.places[batch.stop - 1 - atomicAdd(hubs.counts + number, 1ull)] = (i32)place;
        }
    }
}

// In choosing, the pieces come first and then the other hubs, since they take longest.
KERNEL sweep(State state, Sweep whole, Hubs hubs, Pooled pooled, Stages stages, u32* counts) {
    __shared__ i32 keys[2 * PIECE];
    __shared__ u64 sums[2 * PIECE];
    static_assert(PIECE == WARPS_PER_BLOCK * WARP_DEGREE);
    const Table table{keys, sums};
    for_each_stage_part(stages, counts, [&](i32 stage, i32 part, i32 parts) {
        const Batch batch(whole, stage / STAGES);
        const u64 giants = __ldg(hubs.giants + stage / STAGES);
        const i32 pieces = (i32)giants, blocks = pieces + (i32)__ldg(hubs.counts + stage / STAGES);
        if (stage % STAGES == MOVE) {
            for (i64 place = batch.first + (i64)part * BLOCK + threadIdx.x; place < batch.stop; place += parts * BLOCK)
                make_move(state, batch, place);
        } else if (part < pieces) {
            take_piece(state, batch, hubs, pooled, table, (i32)(giants >> 32), part, stage % STAGES == CONFER);
        } else if (part < blocks) {
            Chooser<BLOCK>(state, batch, __ldg(hubs.places + batch.stop - 1 - (part - pieces))).choose(batch, table);
        } else {
            const int warp = threadIdx.x / WARP;
            for (i64 place = (i64)batch.first + (part - blocks) * WARPS_PER_BLOCK + warp; place < batch.stop;
                 place += (parts - blocks) * WARPS_PER_BLOCK)
                if (state.csr.degree(batch.order[place]) <= WARP_DEGREE)
                    Chooser<WARP>(state, batch, place).choose(batch, table.from(2 * WARP_DEGREE * warp));
        }
    });
}

KERNEL weigh_leaving(Csr graph, const i32* __restrict__ groups, Relay relay, f64* __restrict__ leaving) {
    const auto terms_of = [&](i32 u, int) {
        return [&, own = groups[u]](i64 arc) {
            return groups[graph.target(arc)] == own ? 0.0 : graph.weights ? graph.weight(arc) : 1.0;
        };
    };
    sum_rows<f64>(graph.indptr, 0, graph.rows, relay, terms_of, [&](i32 u, int, f64 sum) { leaving[u] = sum; });
}

KERNEL link_inside(Csr graph, const i32* __restrict__ groups, i32* parents) {
    for_each_arc(graph.indptr, graph.rows, [&](i64 arc, i32 u) {
        if (const i32 v = graph.target(arc); v < u && groups[v] == groups[u]) unite(parents, u, v);
    });
}
