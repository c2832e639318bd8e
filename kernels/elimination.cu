// Approximate Gaussian elimination: a launch for each round, and a team of threads for each star.
// The bits are those of cpu/elimination.py. contracts/elimination.py has the sampling rule.
//
// Inputs:     A system, and a rank for each vertex.
// Layout:     An edge belongs to its end of smaller rank. Those of the graph stay in its rows. New
//             ones are strands, in about one linked list for every two of that end's arcs, so that
//             lanes walk short lists side by side. A tally is the strands that a vertex holds, above
//             the edges that it waits for.
// Invariants: A vertex is ready once it waits for nothing, and by then its lists are complete. Stars
//             of one round share members, but no edge. Strand 0 ends a list. The last block to
//             finish sets up the next round, so the host launches many without looking.
// Heuristics: A star takes 8 lanes, a warp or a block, and lies in shared memory if it fits.
#define RESIDENT_BLOCKS 3  // or it would spill
#include "include/arcs.cuh"
#include "include/bins.cuh"
#include "include/teams.cuh"

constexpr int FEW_LANES = 8, STRANDS_PER_LANE = 2, SHARED_STRANDS = STRANDS_PER_LANE * BLOCK;
constexpr int LONGS = 4, WORDS = 7;  // of scratch for each strand, as in cuda/elimination.py
constexpr int LARGEST_CLIQUE = 5;
constexpr u64 HELD = 1ull << 32;               // one strand, in a tally
constexpr u64 GOLDEN = 0x9E3779B97F4A7C15ull;  // steps of this size spread a star's draws evenly
constexpr f64 TINY = 0x1p-1022;

enum Step { DONE, ELIMINATE };

struct Course {
    i64 step, round, gone;
    i64 rows_due, scratch_due;  // the room that this round needs; without it, a launch does nothing
    u64 written, taken;         // of that room
    u64 next_rows, next_scratch;
    i32 sizes[6];  // of this round's bins and the next's, which take turns
    u32 claims, arrivals;
};

// What is not yet eliminated. The ground is vertex `csr.rows`, and has the last rank.
RECORD Remainder {
    Csr csr;
    const f64* ground;
    const i32* rank;
    const i64* first_strands;  // those of each vertex's own edges follow one another
    u64* tallies;
    i32* heads;
    i64* strands;  // two words each: the next strand above the target, and the weight

    DEVICE i64 first_head(i32 u) const { return csr.start(u) / 2 + u; }
    DEVICE i32 rank_of(i32 u) const { return __ldg(rank + u); }

    DEVICE void add(i32 strand, i32 owner, i32 target, f64 weight) const {
        const i64 first = first_head(owner);
        const u32 chain = __umulhi(strand * 0x9E3779B1u, (u32)(first_head(owner + 1) - first));
        volatile i64* words = strands + 2 * (i64)strand;
        words[0] = (i64)atomicExch(heads + first + chain, strand) << 32 | target;
        words[1] = __double_as_longlong(max(weight, TINY));
    }
};

// Each vertex's row, wherever there was room.
RECORD Rows {
    i32* rounds;
    i64* starts;
    i32* sizes;
    f64* pivots;
    i32* members;
    f64* shares;
    i64 room;
};

RECORD Scratch {
    u64* longs;
    i32* words;
    i64 room;  // in strands
};

// Those that are counted up take 32 bits: wider atomics on shared memory retry in a loop.
struct Counters {
    i32 edges, members, used, from_ground;
    i64 row_start;
};

// What a star adds to a member's tally.
struct Change {
    i32 waits, held;
};

// The star of `u`, in a team's scratch. A member bears the number of one of its edges. Teams within
// a warp meet at every barrier, so one with no star goes through the motions.
template <int TEAM>
struct Star {
    const Remainder& rest;
    i32 u;  // or -1
    int held;
    u64* longs;
    Counters& counters;
    i32* words;

    DEVICE f64* given() const { return (f64*)longs; }  // by edge; below 0 for the graph's own
    DEVICE u64* listed_keys() const { return longs; }  // later: in the order of `members`
    DEVICE u64* sums() const { return longs; }         // later still: the units up to each place
    DEVICE u64* weights() const { return longs + held; }
    DEVICE u64* units() const { return longs + 2 * (i64)held; }
    DEVICE u64* keys() const { return units(); }                  // later
    DEVICE Change* changes() const { return (Change*)(longs + 3 * (i64)held); }
    DEVICE i32* strands() const { return words; }
    DEVICE i32* targets() const { return words + held; }
    DEVICE i32* met() const { return words + 2 * (i64)held; }  // each edge's member
    DEVICE i32* places() const { return met(); }               // later: the members, lightest first
    DEVICE i32* members() const { return words + 3 * (i64)held; }
    DEVICE i32* has_two() const { return words + 4 * (i64)held; }
    DEVICE i32* table() const { return words + 5 * (i64)held; }  // twice as long

    DEVICE static int lane() { return threadIdx.x % TEAM; }
    DEVICE static void sync() { sync_team<TEAM == BLOCK ? BLOCK : WARP>(); }
    DEVICE static int count(i32& counter) { return atomicAdd(&counter, 1); }
    DEVICE int size() const { return counters.members; }
    DEVICE int span() const { return TEAM == BLOCK ? size() : STRANDS_PER_LANE * TEAM; }
    DEVICE f64 weight(i32 member) const { return __longlong_as_double(weights()[member]); }
    DEVICE f64 unit_count() const { return (f64)(1ll << (29 + __clz(held))); }  // their sum fits

    DEVICE void list_edge(int edge, i32 target, f64 amount) const {
        targets()[edge] = target, given()[edge] = amount;
    }

    DEVICE void gather() const {
        sync();
        if (lane() == 0) counters = {};
        for (int at = lane(); at < held; at += TEAM) {
            weights()[at] = units()[at] = 0, changes()[at] = {};
            has_two()[at] = table()[at] = table()[held + at] = 0;
        }
        sync();
        if (u < 0) return;
        for (i64 head = rest.first_head(u) + lane(); head < rest.first_head(u + 1); head += TEAM)
            for (i32 strand = peek(rest.heads + head); strand;) {
                const i64 *cells = rest.strands + 2 * (i64)strand, link = peek(cells);
                list_edge(count(counters.edges), (i32)link, __longlong_as_double(peek(cells + 1)));
                strands()[count(counters.used)] = strand, strand = (i32)(link >> 32);
            }
        const i64 first = __ldg(rest.first_strands + u), own = __ldg(rest.first_strands + u + 1) - first;
        for (int at = lane(); at < own; at += TEAM) strands()[held - 1 - at] = (i32)(first + at);
        for (i64 arc = rest.csr.start(u) + lane(); arc < rest.csr.stop(u); arc += TEAM)
            if (const i32 v = rest.csr.target(arc); rest.rank_of(v) > rest.rank_of(u))
                list_edge(count(counters.edges), v, rest.csr.weights ? -rest.csr.weight(arc) : -1.0);
        if (lane() == 0 && __ldg(rest.ground + u) > 0)
            list_edge(count(counters.edges), rest.csr.rows, -__ldg(rest.ground + u));
    }

    DEVICE void merge() const {
        sync();
        const int edges = counters.edges;
        for (int edge = lane(); edge < edges; edge += TEAM) {
            const i32 v = targets()[edge];
            i32 member;
            for (u32 slot = __umulhi(v * 0x9E3779B1u, 2u * held);; slot = (slot + 1) % (2u * held)) {
                member = atomicCAS(table() + slot, 0, edge + 1) - 1;
                if (member < 0) members()[count(counters.members)] = member = edge;
                if (targets()[member] == v) break;
            }
            met()[edge] = member;
            const u64 bits = __double_as_longlong(fabs(given()[edge]));
            if (peek(weights() + member) < bits) atomicMax(weights() + member, bits);
            atomicAdd(&changes()[member].waits, -1);
            if (member != edge || given()[edge] < 0) atomicExch(has_two() + member, 1);
        }
        sync();
        for (int edge = lane(); edge < edges; edge += TEAM) {
            const i32 member = met()[edge];
            add_by_halves(units() + member, (u64)(fabs(given()[edge]) / weight(member) * unit_count()));
        }
        sync();
        if (lane() == 0) counters.used = 0;
        for (int at = lane(); at < size(); at += TEAM) {
            const i32 member = members()[at];
            const u64 bits = __double_as_longlong(weight(member) * ((f64)units()[member] / unit_count()));
            weights()[member] = bits;
            keys()[member] = listed_keys()[at] = bits >> 31 << 31 | rest.rank_of(targets()[member]);
        }
    }

    // The sum over this lane and those before it in its team.
    DEVICE static u64 scan(u64 value) {
        if constexpr (TEAM == BLOCK) return team_scan<BLOCK>(value);
        const u64 sum = warp_scan(value);
        return sum - __shfl_sync(ALL_LANES, sum - value, lane_id() - lane());
    }

    // Orders the members by weight and then by rank, fills `sums`, and returns the pivot.
    DEVICE f64 sort() const {
        sync();
        for (int at = lane(), count = size(); at < count; at += TEAM) {
            const u64 own = listed_keys()[at];
            int place = 0;
#pragma unroll 8
            for (int other = 0; other < count; ++other) place += listed_keys()[other] < own;
            places()[place] = members()[at];
            if (targets()[members()[at]] == rest.csr.rows) counters.from_ground = size() - place;
        }
        sync();
        const f64 top = size() ? weight(places()[size() - 1]) : 0;
        for (int base = 0; base < span(); base += TEAM) {
            const int at = base + lane();
            const u64 sum = scan(at < size() ? (u64)(weight(places()[at]) / top * unit_count()) : 0);
            if (at < size()) sums()[at] = (base ? sums()[base - 1] : 0) + sum;
            sync();
        }
        return size() ? (f64)sums()[size() - 1] / unit_count() * top : 0;
    }

    DEVICE void add_strand(int first, int second, f64 amount) const {
        i32 owner = places()[first], other = places()[second];
        if ((keys()[owner] & 0x7FFFFFFF) > (keys()[other] & 0x7FFFFFFF))
            owner = places()[second], other = places()[first];
        rest.add(strands()[count(counters.used)], targets()[owner], targets()[other], amount);
        count(changes()[owner].held), count(changes()[other].waits);
    }

    DEVICE void join(f64 pivot, u64 luck) const {
        const int last = size() - 1;
        const bool is_exact = last < LARGEST_CLIQUE && last * size() / 2 <= held;
        for (int i = lane(); i < last; i += TEAM) {
            const f64 own = weight(places()[i]);
            const int halves = has_two()[places()[i]];
            const u64 total = sums()[last], after = total - sums()[i], draw = luck + i * GOLDEN;
            for (int turn = 0; turn < (is_exact ? last - i : 1 + halves); ++turn) {
                const u64 aim = sums()[i] + __umul64hi(halves ? draw >> 1 | (u64)turn << 63 : draw, after);
                const int j = i + 1 + (is_exact ? turn : lower_bound(sums() + i + 1, last - i - 1, aim + 1));
                add_strand(i, j, is_exact ? own * (weight(places()[j]) / pivot)
                                          : own * ((f64)after / (f64)total) * (halves ? 0.5 : 1.0));
            }
        }
    }
};

RECORD Job {
    Remainder rest;
    Rows rows;
    Scratch scratch;
    i64* state;  // a `Course`
    i32* bins;   // six lists, each with room for every vertex
    u64 key;

    DEVICE Course& course() const { return *(Course*)state; }
    DEVICE int list(int ahead, int bin) const { return (peek(&course().round) + ahead) % 2 * NO_BIN + bin; }
    DEVICE i32* listed(int which) const { return bins + (i64)which * rest.csr.rows; }

    // The whole warp must call this. A hub's row must be read, however few strands it holds.
    DEVICE void make_ready(bool is_ready, i32 v, u64 tally) const {
        if (!__ballot_sync(ALL_LANES, is_ready)) return;
        const int held = is_ready ? tally / HELD : 0, work = is_ready ? max(held, rest.csr.degree(v) / 4) : 0;
        const int own = (work > STRANDS_PER_LANE * FEW_LANES) + (work > STRANDS_PER_LANE * WARP);
        for (int bin = 0; bin < NO_BIN; ++bin)
            append(listed(list(1, bin)), course().sizes + list(1, bin), is_ready && own == bin, v);
        const u64 all_held = warp_sum((u64)held);
        if (lane_id() == 0) atomicAdd(&course().next_rows, all_held);
        if (held > SHARED_STRANDS) atomicAdd(&course().next_scratch, (u64)held);
    }

    template <int TEAM>
    DEVICE void write_row(const Star<TEAM>& star, f64 pivot) const {
        if (star.lane() == 0 && star.size())
            star.counters.row_start = atomicAdd(&course().written, (u64)star.size());
        star.sync();
        const int ground_at = star.size() - star.counters.from_ground;  // it has no place in a row
        const i64 start = star.counters.row_start;
        for (int base = 0; base < star.span(); base += TEAM) {
            const int at = base + star.lane();
            const bool is_real = at < star.size() && at != ground_at;
            const i32 member = is_real ? star.places()[at] : 0, v = is_real ? star.targets()[member] : 0;
            u64 tally = 1;
            if (is_real) {
                const i64 cell = start + at - (at > ground_at);
                rows.members[cell] = v, rows.shares[cell] = star.weight(member) / pivot;
                const u64 change = star.changes()[member].held * HELD + star.changes()[member].waits;
                tally = atomicAdd(rest.tallies + v, change) + change;
            }
            make_ready(tally % HELD == 0, v, tally);
        }
        if (star.lane() || star.u < 0) return;
        rows.rounds[star.u] = (i32)peek(&course().round) - 1, rows.pivots[star.u] = pivot;
        rows.starts[star.u] = start, rows.sizes[star.u] = star.size() - (ground_at < star.size());
    }

    template <int TEAM>
    DEVICE void eliminate(i32 u, u64* longs, i32* words, Counters* counters) const {
        const int held = u < 0 ? 0 : peek(rest.tallies + u) / HELD, team = threadIdx.x / TEAM;
        longs += team * TEAM * STRANDS_PER_LANE * LONGS, words += team * TEAM * STRANDS_PER_LANE * WORDS;
        if (TEAM == BLOCK && held > SHARED_STRANDS) {
            __shared__ u64 taken;
            if (threadIdx.x == 0) taken = atomicAdd(&course().taken, (u64)held);
            __syncthreads();
            longs = scratch.longs + taken * LONGS, words = scratch.words + taken * WORDS;
        }
        const Star<TEAM> star{rest, u, held, longs, counters[team], words};
        star.gather();
        star.merge();
        const f64 pivot = star.sort();
        star.join(pivot, random_bits(key, u));
        write_row(star, pivot);
    }

    DEVICE void take_round() const {
        __shared__ u64 longs[SHARED_STRANDS * LONGS];
        __shared__ Counters counters[BLOCK / FEW_LANES];
        __shared__ i32 words[SHARED_STRANDS * WORDS];
        const auto size_of = [&](int bin) { return peek(course().sizes + list(0, bin)); };
        for_each_claimed<BLOCK>(0, size_of(BLOCK_BIN), &course().claims, [&](i64 i) {
            eliminate<BLOCK>(listed(list(0, BLOCK_BIN))[i], longs, words, counters);
        });
        __syncthreads();
        for_each_pair(size_of(WARP_BIN), WARP, [&](i64 i, int, bool) {
            eliminate<WARP>(listed(list(0, WARP_BIN))[i], longs, words, counters);
        });
        __syncthreads();
        for_each_pair(size_of(THREAD_BIN), FEW_LANES, [&](i64 i, int, bool real) {
            eliminate<FEW_LANES>(real ? listed(list(0, THREAD_BIN))[i] : -1, longs, words, counters);
        });
    }

    DEVICE void end_round() const {
        __threadfence();
        __syncthreads();
        if (threadIdx.x || atomicAdd(&course().arrivals, 1u) != gridDim.x - 1) return;
        __threadfence();
        volatile Course& own = course();
        for (int bin = 0; bin < NO_BIN; ++bin)
            own.gone = own.gone + own.sizes[list(0, bin)], own.sizes[list(0, bin)] = 0;
        own.rows_due = own.written + own.next_rows, own.scratch_due = own.next_scratch;
        own.next_rows = 0, own.next_scratch = 0, own.taken = 0, own.claims = 0, own.arrivals = 0;
        own.round = own.round + 1, own.step = own.gone < rest.csr.rows ? ELIMINATE : DONE;
    }
};

// Adds the graph's edges to the tallies.
KERNEL tally_edges(Csr csr, const i32* __restrict__ rank, u64* tallies) {
    for_each_arc_slot(csr.indptr, csr.rows, [&](i64 arc, i32 u, bool real) {
        add_by_owner(tallies, u, !real ? 0 : rank[csr.target(arc)] < rank[u] ? 1 : 2 * HELD);
    });
}

KERNEL start(Job job) {
    for (i64 u = thread_id(); u - lane_id() < job.rest.csr.rows; u += thread_count()) {
        const u64 tally = u < job.rest.csr.rows ? job.rest.tallies[u] : 1;
        job.make_ready(tally % HELD == 0, (i32)u, tally);
    }
    job.end_round();
}

KERNEL take_round(Job job) {
    const volatile Course& course = job.course();
    if (course.step == DONE || course.rows_due > job.rows.room || course.scratch_due > job.scratch.room)
        return;
    job.take_round();
    job.end_round();
}
