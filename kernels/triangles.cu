// Exact triangle counts: in all, at each vertex or on each edge.
//
// A triangle is u → v, u → w, v → w, and a block or a warp, by u's degree, finds all of u's. Where
// v is a hub, its row of bits is ANDed with u's for a total. To credit corners or edges, u's hubs are
// sorted and each pair of them looks up its bit. The rows of the other v are streamed past u's, in
// a hash table in shared memory. A vertex with little to do gets one thread, and registers.
//
// Inputs:     A graph numbered by falling degree, whose arcs lead to smaller numbers.
// Layout:     Three bins of vertices, which one launch works through, and hub_rows.cuh's rows. A
//             table has buckets of BUCKET slots, each read in one load.
// Invariants: A triangle is found once. A row too long for a table goes through it in parts.
// Heuristics: THREAD_DEGREE and THREAD_WORK bound a thread's share. Each u weighs bits against probes
//             for itself. Hits on its members gather in shared memory, since all blocks hit the hubs.
#include "include/arcs.cuh"
#include "include/bins.cuh"
#include "include/hub_pairs.cuh"

constexpr int THREAD_DEGREE = 8, THREAD_WORK = 128;  // most arcs, and most steps, for one thread
constexpr int BUCKET = 4;                            // slots that one load reads
constexpr int BUCKETS_PER_THREAD = 3;                // a table takes one member for each bucket
constexpr int BLOCK_SLOTS = BLOCK * BUCKETS_PER_THREAD * BUCKET;
constexpr int PROBES_AHEAD = 8;  // as PAIRS_AHEAD, for the rows that are streamed
constexpr i32 EMPTY = -1;
constexpr int MARKING_COST = 96, SORTING_COST = 192;  // of a vertex, in probes
constexpr int CLEAR_GAIN = 24;                        // of a member

RECORD Binned {
    Csr graph;
    HubRows hub_rows;
    i32* bins;
    i32* bin_sizes;
    i32* hubs;  // their number, and their mean degree
};

// A launch takes every `count`th vertex of each bin, from the `first`.
RECORD Share {
    i32 first;
    i32 count;
    u32* claims;  // a zero for each bin
};

// `indices` are the graph's, for `HubRows::fill`.
KERNEL bin_vertices(Binned work, i32* indices) {
    __shared__ uint4 marks[WARPS_PER_BLOCK][MARK_WORDS / 4];
    const Csr& graph = work.graph;
    const i32 hubs = work.hub_rows.worth_rows(graph);
    if (thread_id() == 0)
        work.hubs[0] = hubs, work.hubs[1] = (i32)(graph.start(hubs) - graph.start(0)) / max(hubs, 1);
    for (i64 v = warp_id(); v < hubs; v += warp_count())
        work.hub_rows.fill(graph, (i32)v, {(u32*)marks[threadIdx.x / WARP]}, indices);
    fill_bins(work.bins, work.bin_sizes, graph.rows, [&](i64 u) {
        const Row mine = graph.row(u);
        if (mine.size < 2) return NO_BIN;
        if (mine.size > WARP * BUCKETS_PER_THREAD) return BLOCK_BIN;
        if (mine.size > THREAD_DEGREE || u < hubs) return WARP_BIN;
        i64 steps = 0;
        for (int i = 0; i < mine.size; ++i) steps += graph.degree(mine.items[i]);
        return steps > THREAD_WORK ? WARP_BIN : THREAD_BIN;
    });
}

// What is tallied of a triangle u → v, u → w, v → w. Each arc is worth the weight of the corner
// opposite. `at_root` gets all of u's triangles, `on_own_arc` those on an arc from u, and
// `on_far_arc` one on v → w.
struct Tally {
    typedef u32 Value;
    static constexpr bool HAS_ARCS = true, HAS_FAR_ARCS = false;

    DEVICE u32 weight(i32) const { return 1; }
    DEVICE void at_root(i32, u64) const {}
    DEVICE void on_own_arc(i64, i32, u32) const {}
    DEVICE void on_far_arc(i64, u32) const {}
};

struct Total : Tally {
    static constexpr bool HAS_ARCS = false;
};

struct AtVertices : Tally {
    u64* counts;

    DEVICE void at_root(i32 u, u64 count) const { atomicAdd(counts + u, count); }
    DEVICE void on_own_arc(i64, i32 v, u32 count) const { atomicAdd(counts + v, (u64)count); }
};

template <class Sum>
struct OnArcs : Tally {
    typedef Sum Value;
    static constexpr bool HAS_FAR_ARCS = true;
    Sum* sums;

    DEVICE void on_own_arc(i64 arc, i32, Sum sum) const { atomicAdd(sums + arc, sum); }
    DEVICE void on_far_arc(i64 arc, Sum weight) const { atomicAdd(sums + arc, weight); }
};

struct WeighedArcs : OnArcs<f64> {
    const f64* weights;

    DEVICE f64 weight(i32 v) const { return __ldg(weights + v); }
};

// Returns u's triangles.
template <class Tallied>
DEVICE u32 list_by_thread(const Csr& graph, i32 u, const Tallied& tally) {
    const i64 first = graph.start(u);
    const int degree = graph.degree(u);
    i32 members[THREAD_DEGREE];
#pragma unroll
    for (int i = 0; i < THREAD_DEGREE; ++i) members[i] = i < degree ? graph.target(first + i) : EMPTY;
    u32 count = 0;
    for (i64 to_v = first; to_v < first + degree; ++to_v) {
        const i32 v = graph.target(to_v);
        typename Tallied::Value on_arc = 0;
#pragma unroll 1
        for (i64 far = graph.start(v), stop = graph.stop(v); far < stop; ++far) {
            const i32 w = graph.target(far);
            int place = -1;
#pragma unroll
            for (int i = 0; i < THREAD_DEGREE; ++i) place = members[i] == w ? i : place;
            if (place < 0) continue;
            ++count, on_arc += tally.weight(w);
            tally.on_own_arc(first + place, w, tally.weight(v));
            tally.on_far_arc(far, tally.weight(u));
        }
        if (on_arc) tally.on_own_arc(to_v, v, on_arc);
    }
    return count;
}

// A set of vertices in buckets. Few of them fill up, so the lanes of a warp seldom wait for a second
// probe.
template <int BUCKETS>
struct VertexSet {
    uint4* buckets;

    DEVICE static u32 home(i32 v) { return __umulhi(v * 0x9E3779B1u, BUCKETS); }

    DEVICE void insert(i32 v) const {
        for (u32 at = home(v) * BUCKET; atomicCAS((i32*)buckets + at, EMPTY, v) != EMPTY;)
            at = (at + 1) % (BUCKETS * BUCKET);
    }

    // The slot that holds v, or -1.
    DEVICE int find(u32 v) const {
        for (u32 at = home(v);; at = at + 1 < BUCKETS ? at + 1 : 0) {
            const uint4 held = buckets[at];
            const int place = held.w == v ? 3 : held.z == v ? 2 : held.y == v;
            const bool is_here = (held.x == v) | (held.y == v) | (held.z == v) | (held.w == v);
            if (is_here | (held.w == (u32)EMPTY)) return is_here ? (int)at * BUCKET + place : -1;
        }
    }
};

// The block's shared memory, which its warps divide when they work apart.
template <class Value>
struct Tables {
    uint4* buckets;
    Value* on_members;  // by slot. Hubs are hit by every block at once, so hits gather here first
    Value* on_rows;     // by the thread that brought the row
};

// Returns this thread's share of u's triangles whose v is `least` or more.
template <int TEAM, class Tallied, class Value>
DEVICE u64 list_by_hashing(const Csr& graph, i32 u, i32 least, const Tallied& tally, Tables<Value> tables) {
    constexpr int BUCKETS = TEAM * BUCKETS_PER_THREAD;
    const int member = threadIdx.x % TEAM, first_bucket = threadIdx.x / TEAM * BUCKETS;
    const VertexSet<BUCKETS> set{tables.buckets + first_bucket};
    Value* on_members = tables.on_members + first_bucket * BUCKET;
    Value* on_rows = tables.on_rows + (threadIdx.x - lane_id());
    const i64 first = graph.start(u);
    const int degree = graph.degree(u);
    const Value own_weight = tally.weight(u);
    u64 count = 0;
    for (int tile = 0; tile < degree; tile += BUCKETS) {  // a row too long for one table
        const int tile_end = min(tile + BUCKETS, degree);
        for (int at = member; at < BUCKETS; at += TEAM) set.buckets[at] = {~0u, ~0u, ~0u, ~0u};
        if constexpr (Tallied::HAS_ARCS)
            for (int at = member; at < BUCKETS * BUCKET; at += TEAM) on_members[at] = 0;
        sync_team<TEAM>();
        for (int i = tile + member; i < tile_end; i += TEAM) set.insert(graph.target(first + i));
        sync_team<TEAM>();

        // Rows are dealt to the warps in turn, so that a short row of u still feeds them all.
        for (int base = member / WARP; base < degree; base += TEAM) {
            const int i = base + lane_id() * (TEAM / WARP);
            const i32 v = graph.target(first + min(i, degree - 1));
            const Value row_weight = tally.weight(v);
            u32 hits = 0;
            if constexpr (Tallied::HAS_ARCS) on_rows[lane_id()] = 0, __syncwarp();
            const auto probe = [&](i64 far, i32 w, int owner, bool real) {
                const int slot = set.find(w);
                const bool is_hit = real & (slot >= 0);
                hits += is_hit;
                if constexpr (sizeof(Value) == sizeof(f64)) {
                    const Value weight = __shfl_sync(ALL_LANES, row_weight, owner);
                    add_by_owner(on_rows, owner, is_hit ? tally.weight(w) : 0);
                    if (is_hit) atomicAdd(on_members + slot, weight), tally.on_far_arc(far, own_weight);
                } else if (Tallied::HAS_ARCS && is_hit) {
                    atomicAdd(on_rows + owner, 1u), atomicAdd(on_members + slot, 1u);
                    tally.on_far_arc(far, own_weight);
                }
            };
            const bool brings = i < degree && v >= least;
            constexpr int AHEAD = sizeof(Value) == sizeof(f64) ? 1 : PROBES_AHEAD;
            for_each_in_runs<AHEAD>(graph, brings ? graph.start(v) : 0, brings ? graph.degree(v) : 0, probe);
            count += hits;
            if constexpr (Tallied::HAS_ARCS) {
                __syncwarp();
                if (on_rows[lane_id()]) tally.on_own_arc(first + i, v, on_rows[lane_id()]);
            }
        }
        sync_team<TEAM>();
        if constexpr (Tallied::HAS_ARCS) {
            for (int i = tile + member; i < tile_end; i += TEAM) {
                const i32 w = graph.target(first + i);
                if (const Value sum = on_members[set.find(w)]) tally.on_own_arc(first + i, w, sum);
            }
            sync_team<TEAM>();
        }
    }
    return count;
}

// Whether the probes that u's hubs would take cost more than their bits. A member brings half a row
// of pairs, at half a probe each, or else one load for every 128 columns. Whole warps must call it.
template <bool BY_PAIRS>
DEVICE bool pays_to_use_hubs(const Binned& work, i32 u, int most_sorted) {
    const Row mine = work.graph.row(u);
    const i32 hubs = *work.hubs;
    if (!hubs || (BY_PAIRS && mine.size > most_sorted)) return false;
    const auto cost_of = [&](i32 v) { return BY_PAIRS ? mine.size / 4 : v / 128 + 1; };
    const int usual = work.hubs[1] - cost_of(hubs / 2);
    if (usual > CLEAR_GAIN) return true;  // which spares reading the hubs' degrees
    int spared = 0;
#pragma unroll 1
    for (int i = lane_id(); i < mine.size; i += WARP)
        if (const i32 v = __ldg(mine.items + i); v < hubs) spared += work.graph.degree(v) - cost_of(v);
    return warp_sum(spared) > MARKING_COST + BY_PAIRS * SORTING_COST;
}

// Returns this thread's share of u's triangles.
template <int TEAM, class Tallied, class Value>
DEVICE u64 list_by_team(const Binned& work, i32 u, const Tallied& tally, Tables<Value> tables) {
    constexpr int SLOTS = TEAM * BUCKETS_PER_THREAD * BUCKET;
    const Csr& graph = work.graph;
    const int member = threadIdx.x % TEAM, first_slot = threadIdx.x / TEAM * SLOTS;
    const int degree = graph.degree(u);
    const i32 hubs = pays_to_use_hubs<Tallied::HAS_ARCS>(work, u, SLOTS - MARK_WORDS) ? *work.hubs : 0;
    u64 count = 0;
    if (hubs) {
        const Marks marks{(u32*)tables.buckets + first_slot};
        const bool has_others = marks.set<TEAM>(graph, u, hubs);
        if constexpr (Tallied::HAS_ARCS) {
            Value* sums = tables.on_members + first_slot;
            count = list_by_pairs<TEAM>(graph, work.hub_rows, hubs, u, marks, tally, sums);
        } else {
            for (int base = member / WARP; base < degree; base += TEAM) {
                const int i = base + lane_id() * (TEAM / WARP);
                const i32 v = i < degree ? graph.target(graph.start(u) + i) : hubs;
                count += work.hub_rows.count_marked(marks, v < hubs, v);
            }
        }
        if (!has_others) return count;
        sync_team<TEAM>();
    }
    return count + list_by_hashing<TEAM>(graph, u, hubs, tally, tables);
}

// Returns this thread's share of all the triangles.
template <class Tallied>
DEVICE u64 list_triangles(const Binned& work, const Share& share, const Tallied& tally) {
    typedef typename Tallied::Value Value;
    __shared__ uint4 buckets[BLOCK_SLOTS / BUCKET];
    __shared__ Value on_members[Tallied::HAS_ARCS ? BLOCK_SLOTS : 1], on_rows[BLOCK];
    const Tables<Value> tables{buckets, on_members, on_rows};
    const Csr& graph = work.graph;
    u64 total = 0;
    const auto size = [&](Bin bin) {
        return ((u32)work.bin_sizes[bin] + (share.count - 1 - share.first)) / share.count;
    };
    const auto vertex = [&](Bin bin, i32 i) {
        return work.bins[(i64)bin * graph.rows + (i * share.count + share.first)];
    };
    const auto credit = [&](i32 u, u64 count, int lanes) {
        total += count, count = warp_sum(count, lanes);
        if (count && (lane_id() & (lanes - 1)) == 0) tally.at_root(u, count);
    };
    for (i64 i = dealt_warp() * WARP + lane_id(); i < size(THREAD_BIN); i += thread_count()) {
        const i32 u = vertex(THREAD_BIN, i);
        credit(u, list_by_thread(graph, u, tally), 1);
    }
    for_each_claimed<BLOCK>(0, size(BLOCK_BIN), share.claims + BLOCK_BIN, [&](i64 i) {
        const i32 u = vertex(BLOCK_BIN, i);
        credit(u, list_by_team<BLOCK>(work, u, tally, tables), WARP);
    });
    for_each_claimed<WARP>(0, size(WARP_BIN), share.claims + WARP_BIN, [&](i64 i) {
        const i32 u = vertex(WARP_BIN, i);
        credit(u, list_by_team<WARP>(work, u, tally, tables), WARP);
    });
    return total;
}

// The results of these four start as zeros.

KERNEL count_all(Binned work, Share share, u64* total) {
    add_block_total(total, list_triangles(work, share, Total{}));
}

KERNEL count_at_vertices(Binned work, Share share, u64* counts) {
    list_triangles(work, share, AtVertices{{}, counts});
}

KERNEL count_on_arcs(Binned work, Share share, u32* counts) {
    list_triangles(work, share, OnArcs<u32>{{}, counts});
}

KERNEL sum_on_arcs(Binned work, Share share, const f64* weights, f64* sums) {
    list_triangles(work, share, WeighedArcs{{{}, sums}, weights});
}

// A row's members under the numbers that they had before ranking, by which all but hubs' are sorted.
struct Unranked {
    const i32 *ranks, *vertices;

    DEVICE i32 operator[](int i) const { return __ldg(vertices + __ldg(ranks + i)); }
};

RECORD Ranking {
    const i32* ranks;     // of the vertices
    const i32* vertices;  // of the ranks
};

// From the order of the ranked graph's arcs to that of the edges.
template <class Value>
DEVICE void put_in_edge_order(const Edges& edges, const Ranking& ranking, const Binned& work,
                              const Value* by_arc, Value* by_edge) {
    const i32 hubs = *work.hubs;
    edges.for_each([&](i64 edge, bool real, i32 u, i32 v) {
        const i32 of_u = __ldg(ranking.ranks + u), of_v = __ldg(ranking.ranks + v), source = max(of_u, of_v);
        i64 arc;
        if (source < hubs) {
            arc = work.hub_rows.arc_between(source, min(of_u, of_v));
        } else {
            const Row row = work.graph.row(source);
            const Unranked members{row.items, ranking.vertices};
            arc = work.graph.start(source) + lower_bound(members, row.size - 1, of_u < of_v ? u : v);
        }
        if (real) by_edge[edge] = by_arc[arc];
    });
}

KERNEL order_counts(Edges edges, Ranking ranking, Binned work, const u32* __restrict__ by_arc,
                    u32* __restrict__ by_edge) {
    put_in_edge_order(edges, ranking, work, by_arc, by_edge);
}

KERNEL order_sums(Edges edges, Ranking ranking, Binned work, const f64* __restrict__ by_arc,
                  f64* __restrict__ by_edge) {
    put_in_edge_order(edges, ranking, work, by_arc, by_edge);
}

constexpr int MOST_THIN_DEGREE = 32;  // as in contracts/triangles.py

// A thread merges short rows as they are, and finds each triangle as u > v > w. `counts` gains the
// triangles, and the rows that were too long for that.
KERNEL count_thin(Csr graph, u64* counts) {
    u64 triangles = 0, hubs = 0;
    for (i64 u = thread_id(); u < graph.rows; u += thread_count()) {
        const Row own = graph.row(u);
        hubs += own.size > MOST_THIN_DEGREE;
        for (int at = 1; !hubs && at < own.size && own.items[at] < u; ++at) {
            const Row other = graph.row(own.items[at]);
            for (int i = 0, j = 0; i < at && j < min(other.size, MOST_THIN_DEGREE);) {
                const i32 mine = own.items[i], theirs = other.items[j];
                triangles += mine == theirs;
                i += mine <= theirs, j += theirs <= mine;
            }
        }
    }
    add_block_total(counts, triangles);
    add_block_total(counts + 1, hubs);
}
