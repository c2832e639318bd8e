// Sets that grow by a hop in each round; see pggpu/backends/contracts/hyperball.py.
//
// First every active vertex merges the rows of its changed successors into its spare row. Then the
// changed rows are committed, and wake their predecessors. Only those run next, so a long path costs
// no full sweeps. Both steps share out their work by arc, and `steer` takes the narrow ones itself.
//
// Inputs:     Arcs in both directions, a row for each vertex, and a rule for merging rows.
// Layout:     A table and a spare one. Four lanes load a line of 16 words.
// Invariants: The two tables are equal between rounds.
// Heuristics: Everyone runs where the changed rows have over a quarter of the work. A row longer than
//             SHORT_ROW takes a whole warp.
#define RESIDENT_BLOCKS 2  // only `steer`, which is one block, uses the registers that this allows
#include "include/bottom_k.cuh"
#include "include/rounds.cuh"

enum Rule { BITS, COUNTERS, MINIMA, SMALLEST };
enum Step { DONE, MERGE, COMMIT };

constexpr int QUADS = 4;  // 16-byte loads in a line of 16 words
constexpr int LARGEST_REGISTER = 40;
constexpr int SHORT_ROW = 8, LINES_ROW_COST = 4, SMALLEST_ROW_COST = 2;

template <int RULE>
DEVICE u32 merged(u32 a, u32 b) {
    return RULE == BITS ? a | b : RULE == COUNTERS ? __vmaxu4(a, b) : min(a, b);
}

template <int RULE>
DEVICE uint4 merged(uint4 a, uint4 b) {
    return {merged<RULE>(a.x, b.x), merged<RULE>(a.y, b.y), merged<RULE>(a.z, b.z),
            merged<RULE>(a.w, b.w)};
}

// Merges the lines of the warp, in which every four lanes hold one.
template <int RULE>
DEVICE uint4 merged_over_warp(uint4 quad) {
    for (int step = QUADS; step < WARP; step *= 2) {
        const auto other = [&](u32 word) { return __shfl_xor_sync(ALL_LANES, word, step); };
        quad = merged<RULE>(quad, {other(quad.x), other(quad.y), other(quad.z), other(quad.w)});
    }
    return quad;
}

template <int RULE>
DEVICE void merge_atomically(u32* word, u32 offer) {
    for (u32 held = peek(word), expected; merged<RULE>(held, offer) != held;) {
        expected = held, held = atomicCAS(word, held, merged<RULE>(held, offer));
        if (held == expected) return;
    }
}

// The size of the set in a line, of which each of four neighbouring lanes holds a quarter.
DEVICE f64 size_of(int rule, uint4 quad, const f64* constants) {
    const u64 low = (u64)quad.y << 32 | quad.x, high = (u64)quad.w << 32 | quad.z;
    if (rule == BITS) return warp_sum(__popcll(low) + __popcll(high), QUADS);
    u64 sum = 0;
    int zeros = 0;
    for (int byte = 0; byte < 16; ++byte) {
        const int value = (byte < 8 ? low : high) >> byte % 8 * 8 & 0xFF;
        zeros += value == 0;
        sum += value ? 1ull << (LARGEST_REGISTER - value) : 0;
    }
    const f64* pair = constants + 2 * warp_sum(zeros, QUADS);
    const f64 estimate = pair[0] / (pair[1] + warp_sum(sum, QUADS) * 0x1p-40);
    return (i64)(estimate * 256 + 0.5) * 0x1p-8;
}

struct Course {
    i64 step, work, active, last_change;
    i64 round;
};

RECORD Balls {
    Frontier actives;  // two, which take turns, with forward arcs
    Frontier changed;  // with backward arcs
    Keepers keepers;   // its k is the number of words in a row
    i32 rule;
    i32 lanes;  // that share a row
    i32 rounds;
    u32* table;
    u32* spare;       // equal to the table between rounds
    i32* changed_in;  // the last round in which each row changed
    i32* stamps;      // −r for a vertex listed as changed in round r, and r once it is woken
    i64* state;       // a `Course`
    const f64* constants;  // null unless gains are measured
    f64* totals;
    f64* by_round;

    DEVICE Course& course() const { return *(Course*)state; }
    DEVICE i64 all_work() const { return actives.csr.start(actives.csr.rows) + actives.csr.rows; }

    // Where many rows have changed, finding their predecessors costs more than running everyone.
    DEVICE bool wakes_everyone() const { return 4 * changed.work() > all_work(); }

    DEVICE Listed active() const {
        const Csr& csr = actives.csr;
        if (course().active == csr.rows) return {csr, nullptr, csr.indptr, csr.rows};
        return actives.number(course().round % 2).listed();
    }

    // Four lanes load a line. Eight short rows go side by side, and a long one takes the warp.
    template <int RULE>
    DEVICE void merge_lines() const {
        const Listed rows = active();
        const i32 round = (i32)course().round, quads = keepers.k / 4;
        const Stretch mine(rows.offsets, 0, rows.count, LINES_ROW_COST);
        mine.for_each_part(QUADS, mine.length, [&](Part part) {
            const i64 u = part.is_real ? rows.vertex(part.row) : 0;
            part.start += part.is_real ? rows.shift(part.row) : 0;
            const bool is_long = part.size > SHORT_ROW;
            bool differs = false;
            for (int quad = lane_id() % QUADS; quad < quads; quad += QUADS) {
                const uint4* column = (const uint4*)table + quad;
                const auto gather = [&](uint4 now, i64 start, u32 size, u32 i, int step) {
                    for (; i < size; i += step) {
                        const i64 v = rows.csr.target(start + i);
                        if (changed_in[v] == round - 1) now = merged<RULE>(now, column[v * quads]);
                    }
                    return now;
                };
                const uint4 old = column[u * quads];
                uint4 now = gather(old, part.start, is_long ? 0 : part.size, 0, 1);
                const u32 long_rows = __ballot_sync(ALL_LANES, is_long && lane_id() % QUADS == 0);
                for (u32 left = long_rows; left; left &= left - 1) {
                    const Part shared = part.of_lane(__ffs(left) - 1);
                    const uint4 whole = merged_over_warp<RULE>(gather(
                        column[(i64)rows.vertex(shared.row) * quads], shared.start, shared.size,
                        lane_id() / QUADS, WARP / QUADS));
                    if (part.row == shared.row) now = whole;
                }
                if (now.x == old.x && now.y == old.y && now.z == old.z && now.w == old.w) continue;
                differs = true;
                u32* words = spare + (u * quads + quad) * 4;
                if (part.is_cut) {
                    merge_atomically<RULE>(words, now.x), merge_atomically<RULE>(words + 1, now.y);
                    merge_atomically<RULE>(words + 2, now.z), merge_atomically<RULE>(words + 3, now.w);
                } else {
                    *(uint4*)words = now;
                }
            }
            const u32 news = __ballot_sync(ALL_LANES, differs) >> lane_id() & ((1u << QUADS) - 1);
            const bool lists = news && lane_id() % QUADS == 0;
            changed.add(lists && (!part.is_cut || is_first_to_stamp(stamps + u, -round)), (i32)u);
        });
    }

    DEVICE void merge_smallest() const {
        const Listed rows = active();
        const i32 round = (i32)course().round;
        const auto fill = [&](Part part, Best<u32>& best) {
            const i64 start = part.start + rows.shift(part.row);
            best.copy_from(table + (i64)rows.vertex(part.row) * best.k);
            for (u32 i = lane_id(); i - lane_id() < part.size; i += WARP) {
                const i32 v = rows.csr.target(start + min(i, part.size - 1));
                merge_offered(best, (i < part.size) & (changed_in[v] == round - 1), table, v);
            }
        };
        keepers.keep(rows.offsets, rows.count, SMALLEST_ROW_COST, fill, [&](i32 i, const Best<u32>& best) {
            const i64 u = rows.vertex(i);
            bool differs = false;
            for (int at = lane_id(); at < best.k; at += WARP)
                differs |= best.kept[at] != table[u * best.k + at];
            if (!__ballot_sync(ALL_LANES, differs)) return;
            best.copy_to(spare + u * best.k);
            changed.add(lane_id() == 0, (i32)u);
        });
    }

    DEVICE void merge_lines() const {
        if (rule == BITS) merge_lines<BITS>();
        else if (rule == COUNTERS) merge_lines<COUNTERS>();
        else merge_lines<MINIMA>();
    }

    DEVICE f64 gain_of(i64 v, int member) const {
        const auto size_in = [&](const u32* rows) {
            return size_of(rule, ((const uint4*)rows)[v * QUADS + member], constants);
        };
        const f64 gain = size_in(spare) - size_in(table);
        __syncwarp();  // lanes past the end have read the last row too
        return gain;
    }

    DEVICE void commit() const {
        const Listed rows = changed.listed();
        const i32 round = (i32)course().round, words = keepers.k;
        const i64 n = rows.csr.rows;
        f64 gained = 0;
        for_each_pair(rows.count, lanes, [&](i64 i, int member, bool real) {
            const i64 v = rows.vertices[i];
            const f64 gain = constants ? gain_of(v, member) : 0;
            if (!real) return;
            if (words % 4) {
                for (int at = member; at < words; at += lanes) table[v * words + at] = spare[v * words + at];
            } else {
                for (i64 at = v * (words / 4) + member; at < (v + 1) * (words / 4); at += lanes)
                    ((uint4*)table)[at] = ((const uint4*)spare)[at];
            }
            if (member) return;
            changed_in[v] = round;
            if (!constants) return;
            totals[v] += gain, totals[n + v] += gain * round, totals[2 * n + v] += gain / round;
            gained += gain;
        });
        gained = warp_sum(gained);
        if (gained != 0 && lane_id() == 0) atomicAdd(by_round + round, gained);

        if (round == rounds || wakes_everyone()) return;
        const Frontier woken = actives.number((round + 1) % 2);
        rows.for_each([&](i64, i64 arc, i32, bool real) {
            const i32 u = rows.csr.target(arc);
            woken.add(real && is_first_to_stamp(stamps + u, round), u);
        });
    }

    DEVICE void choose_step() const {
        Course& own = course();
        if (changed.count()) own.last_change = own.round;
        const bool is_everyone = own.round == 0 || wakes_everyone();
        *changed.size = *actives.number(own.round % 2).size = 0;
        const Frontier woken = actives.number(++own.round % 2);
        own.active = is_everyone ? woken.csr.rows : woken.count();
        own.work = is_everyone ? all_work() : woken.work();
        own.step = own.active && own.round <= rounds ? MERGE : DONE;
    }
};

// A narrow merge may change rows with many predecessors. The grid then takes over the commit.
KERNEL steer(Balls balls, i32 most) {
    take_narrow_steps(balls, NARROW / max(balls.lanes, QUADS), most, [&] {
        balls.rule == SMALLEST ? balls.merge_smallest() : balls.merge_lines();
        __syncthreads();
        if (balls.changed.work() <= NARROW) return balls.commit(), true;
        if (threadIdx.x == 0) balls.course().step = COMMIT;
        return false;
    });
}

KERNEL merge_lines(Balls balls) { balls.merge_lines(); }

KERNEL merge_smallest(Balls balls) { balls.merge_smallest(); }

KERNEL commit(Balls balls) { balls.commit(); }

KERNEL unite(const u32* __restrict__ table, Csr lists, Keepers keepers, u32* __restrict__ unions) {
    const auto fill = [&](Part part, Best<u32>& best) {
        best.clear();
        for (u32 i = lane_id(); i - lane_id() < part.size; i += WARP)
            merge_offered(best, i < part.size, table, lists.target(part.start + min(i, part.size - 1)));
    };
    keepers.keep(lists.indptr, lists.rows, SMALLEST_ROW_COST, fill,
                 [&](i64 u, const Best<u32>& best) { best.copy_to(unions + u * best.k); });
}
