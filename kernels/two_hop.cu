// The best vertices two hops from each source.
//
// A team sums a source's paths by their ends, in shared memory, and streams the sums past a list of
// the best. Rows are sorted, so the ends can be taken a range at a time: that lets a small table
// serve any source, and lets several blocks share a costly one. A cheap source gets a warp.
// The worst of the list bounds the sums that could still enter it, and few others are scored.
//
// Inputs:     A query's two graphs, its sources and its measure. See contracts/two_hop.py.
// Layout:     A table of sums for each team, and lists of the best, which are in shared memory up to
//             SHARED_WIDTH. Where arcs have no weights, sums are whole numbers of a source's unit.
// Invariants: Each end is summed whole within one range of one piece. Ties go to the smaller vertex.
// Heuristics: A range should half fill the table. A source of over HUB_DEGREE gets a larger table, in
//             global memory.
#if __CUDA_ARCH__ >= 1200
#define RESIDENT_BLOCKS 2  // its shared memory holds no more, and its code takes more registers
#else
#define RESIDENT_BLOCKS 3
#endif
#include "include/accumulator.cuh"
#include "include/arcs.cuh"
#include "include/entries.cuh"
#include "include/measures.cuh"

constexpr int SHARED_SLOTS = 2048, HUB_DEGREE = 1024, SHARED_WIDTH = 32;  // as in two_hop.py

RECORD Query {
    Csr first;
    Csr second;
    const i32* sources;
    const i32* limits;
    i32 count;
    i32 width;
    i32 kind;
    const f64* middle_weights;  // or null
    f64 lowest;
    bool skip_neighbors;
    bool skip_self;
    const f64* sizes;  // or null

    DEVICE f64 size(i32 u) const { return sizes ? __ldg(sizes + u) : second.degree(u); }
};

// Lists have `width` entries, of two numbers each.
RECORD Plan {
    const i64* paths;   // of each source
    const f64* scales;  // the inverse of its unit
    const i64* pieces;  // offsets. A source without pieces is left to a warp
    f64* piece_lists;
    f64* warp_lists;  // for widths above SHARED_WIDTH
    u64* hub_tables;  // a `Room` for each block, or null
    i32 hub_slots;
};

// The rows that a team is going through, laid end to end; a thread brings each.
struct Runs {
    i64 *ends, *shifts;
    u64* amounts;
};

template <int TEAM>
DEVICE Runs own_runs() {
    __shared__ i64 ends[BLOCK], shifts[BLOCK];
    __shared__ u64 amounts[BLOCK];
    const int first = threadIdx.x / TEAM * TEAM;
    return {ends + first, shifts + first, amounts + first};
}

// Adds the paths from u that end in the table's range. Returns their number, or -1 on overflow.
// u's own row goes in too, as NaN or as a sign, which keeps its members from being results.
template <int TEAM>
DEVICE i64 sum_paths(const Query& query, i32 u, f64 scale, const Accumulator& table) {
    const Csr &first = query.first, &second = query.second;
    const Runs runs = own_runs<TEAM>();
    const int member = threadIdx.x % TEAM, degree = first.degree(u);
    const i64 rows = (i64)degree + query.skip_neighbors;
    i64 paths = 0;
    table.clear<TEAM>();
    for (i64 base = 0; base < rows; base += TEAM) {
        i64 stop = 0;
        int size = 0;
        if (const i64 i = base + member; i < rows) {
            const i32 w = i < degree ? first.target(first.start(u) + i) : u;
            const f64 weight = query.middle_weights ? __ldg(query.middle_weights + w) : 1.0;
            u64 amount;
            if (i == degree) amount = second.weights ? ~0ull : SIGN;
            else if (second.weights) amount = __double_as_longlong(weight * first.weight(first.start(u) + i));
            else amount = (u64)(weight * scale);
            const Row row = second.row(w);
            const int from = table.low ? lower_bound(row.items, row.size, table.low) : 0;
            size = row.size - from;
            if (table.high < second.rows) size = lower_bound(row.items + from, size, table.high);
            stop = second.start(w) + from + size, runs.amounts[member] = amount;
        }
        const i64 end = team_scan<TEAM>(size);
        runs.ends[member] = end, runs.shifts[member] = stop - end;
        sync_team<TEAM>();
        const i64 total = runs.ends[TEAM - 1], share = (total + TEAM - 1) / TEAM * WARP;
        const i64 from = member / WARP * share, to = min(from + share, total);  // for this warp
        bool fits = true;
        for (int group = 0; group < TEAM; group += WARP) {
            if (runs.ends[group + WARP - 1] <= from) continue;
            const int run = group + lane_id();
            const i64 low = max(run ? runs.ends[run - 1] : 0, from), high = min(runs.ends[run], to);
            const auto add = [&](i64 arc, i32 end, int owner, bool real) {
                u64 amount = runs.amounts[group + owner];
                if (second.weights) {
                    const f64 own = __longlong_as_double(amount), onward = second.weight(arc);
                    const f64 lesser = onward < own ? onward : own;  // which keeps a NaN
                    amount = __double_as_longlong(query.kind == WEIGHTED_JACCARD ? lesser : own * onward);
                }
                if (real & fits) fits = table.add(end, amount, !second.weights);
            };
            for_each_in_runs(second, runs.shifts[run] + low, (u32)max(high - low, (i64)0), add);
            if (runs.ends[group + WARP - 1] >= to) break;
        }
        if (any_in_team<TEAM>(!fits)) return -1;
        paths += total;
    }
    return paths;
}

template <int TEAM>
DEVICE void offer_sums(const Query& query, i32 u, f64 scale, const Accumulator& table, Best<Entry>& best) {
    const bool is_whole = !query.second.weights;
    const f64 factor = (f64)query.second.degree(u) / max(query.first.degree(u), 1) / scale;
    const auto least_held = [&]() -> i64 {  // magnitudes are ordered as their bits are
        const f64 least = least_sum_for_any(query.kind, best.kept[best.k - 1].score(), query.size(u));
        return is_whole ? (i64)min(0x1p62, least / factor) : __double_as_longlong(least / factor);
    };
    i64 least = least_held();
    for (int at = threadIdx.x % TEAM; at - lane_id() < table.slots; at += TEAM) {
        const int slot = min(at, table.slots - 1);
        const i64 held = table.sums[slot];
        bool enters = (is_whole ? held : (i64)(held & ~SIGN)) > least;  // most are empty, or plainly too low
        if (!__ballot_sync(ALL_LANES, enters)) continue;
        const f64 sum = (is_whole ? (f64)held : __longlong_as_double(held)) * factor;
        const i32 x = table.vertex_in(slot);
        f64 score = query.kind == MAGNITUDE ? fabs(sum) : sum;
        enters &= (fabs(sum) > 0) & (at == slot) & ((x != u) | !query.skip_self);
        if (enters && query.kind > MAGNITUDE) score = score_of_paths(query.kind, sum, query.size(u), query.size(x));
        const Entry entry = Entry::of(score, x);
        enters &= (score > query.lowest) & best.admits(entry);
        if (!__ballot_sync(ALL_LANES, enters)) continue;
        best.offer(enters ? entry : best.none);
        least = least_held();
    }
}

// Goes through the ends low..high-1 of about so many paths. Ranges start at a width that should
// half fill the table, and follow the ends wherever they crowd or thin out.
template <int TEAM>
DEVICE void rank_range(const Query& query, i32 u, f64 scale, i32 low, i32 high, i64 paths, Room room,
                       Best<Entry>& best) {
    const i64 by_hashing = (i64)(high - low) * (room.slots / 2) / max(paths, (i64)1);
    i64 span = by_hashing > 2 * room.dense_slots() ? by_hashing : room.dense_slots();
    while (low < high) {
        const Accumulator table(room, low, (i32)min(low + span, (i64)high));
        const i64 added = sum_paths<TEAM>(query, u, scale, table);
        if (added < 0) {
            span = max((table.high - low) / 2, room.dense_slots());
            continue;
        }
        if (added) offer_sums<TEAM>(query, u, scale, table, best);
        low = table.high;
        if (added < room.slots / 8) span *= 2;
    }
}

DEVICE Entry* list_number(const Query& query, f64* lists, i64 number) {
    return (Entry*)lists + number * query.width;
}

// That of one of the block's warps.
DEVICE Entry* warp_list(const Query& query, const Plan& plan, int warp) {
    __shared__ Entry lists[WARPS_PER_BLOCK][SHARED_WIDTH];
    if (query.width <= SHARED_WIDTH) return lists[warp];
    return list_number(query, plan.warp_lists, (i64)blockIdx.x * WARPS_PER_BLOCK + warp);
}

DEVICE Best<Entry> own_list(const Query& query, const Plan& plan) {
    Best<Entry> best{warp_list(query, plan, threadIdx.x / WARP), query.width, Entry::none()};
    best.clear();
    return best;
}

// A source's scale is the power of two that brings the total of its middles' weights to 62 bits.
KERNEL count_paths(Query query, i64* __restrict__ paths, f64* __restrict__ scales) {
    const bool needs_scale = query.middle_weights && !query.second.weights;
    for (i64 i = warp_id(); i < query.count; i += warp_count()) {
        const Row middles = query.first.row(query.sources[i]);
        i64 count = 0;
        f64 total = 0;
        for (i64 at = lane_id(); at < middles.size; at += WARP) {
            count += query.second.degree(middles.items[at]);
            if (needs_scale) total += __ldg(query.middle_weights + middles.items[at]);
        }
        count = warp_sum(count) + query.second.degree(query.sources[i]);
        if (needs_scale) total = __longlong_as_double(__double_as_longlong(warp_sum(total)) & FAR);
        if (lane_id() == 0) paths[i] = count, scales[i] = total > 0 ? 0x1p61 / total : 1;
    }
}

// A hub would search each of its many rows once for every range, so it gets a larger table.
KERNEL rank_pieces(Query query, Plan plan, i64 first, i64 stop, u32* claims) {
    __shared__ u64 table[SHARED_SLOTS * 3 / 2];
    for_each_claimed<BLOCK>(first, stop, claims, [&](i64 piece) {
        const i32 i = row_of(plan.pieces, 0, query.count - 1, piece), u = query.sources[i];
        const i64 pieces = plan.pieces[i + 1] - plan.pieces[i], place = piece - plan.pieces[i];
        const i64 limit = min(query.limits[i], query.second.rows);
        const i32 low = (i32)(limit * place / pieces), high = (i32)(limit * (place + 1) / pieces);
        const i64 paths = (i64)((f64)plan.paths[i] * (high - low) / query.second.rows);
        Best<Entry> best = own_list(query, plan);
        if (plan.hub_tables && query.first.degree(u) > HUB_DEGREE) {
            u64* sums = plan.hub_tables + (i64)blockIdx.x * plan.hub_slots * 3 / 2;
            rank_range<BLOCK>(query, u, plan.scales[i], low, high, paths, {sums, plan.hub_slots}, best);
        } else {
            rank_range<BLOCK>(query, u, plan.scales[i], low, high, paths, {table, SHARED_SLOTS}, best);
        }
        __syncthreads();
        if (threadIdx.x >= WARP) return;
        for (int warp = 1; warp < WARPS_PER_BLOCK; ++warp)
            best.merge(warp_list(query, plan, warp));
        best.copy_to(list_number(query, plan.piece_lists, piece));
    });
}

// A warp ranks a cheap source, or merges the lists of a costly one's pieces.
KERNEL rank_sources(Query query, Plan plan, Results results, i64 first, i64 stop, u32* claims) {
    constexpr int SLOTS = SHARED_SLOTS / WARPS_PER_BLOCK;
    __shared__ u64 tables[WARPS_PER_BLOCK][SLOTS * 3 / 2];
    for_each_claimed<WARP>(first, stop, claims, [&](i64 i) {
        Best<Entry> best = own_list(query, plan);
        if (plan.pieces[i] == plan.pieces[i + 1]) {
            const i64 paths = plan.paths[i];
            const Room room{tables[threadIdx.x / WARP], (int)min(2 * paths + 2, (i64)SLOTS)};
            const i32 limit = min(query.limits[i], query.second.rows);
            rank_range<WARP>(query, query.sources[i], plan.scales[i], 0, limit, paths, room, best);
        }
        for (i64 piece = plan.pieces[i]; piece < plan.pieces[i + 1]; ++piece)
            best.merge(list_number(query, plan.piece_lists, piece));
        results.write(i, best);
    });
}
