// From a sketch table straight to finished scores.
//
// A warp takes 32 pairs, one in each lane. Groups of lanes compare their rows in turn, so that the
// loads of a row coalesce. Then every lane does its own pair's arithmetic, and the stores coalesce.
//
// Inputs:     A sketch table, perhaps a directory of who has a row, and pairs or a graph's edges.
// Layout:     A warp packs its pairs in shared memory, so that no group of lanes idles.
// Invariants: include/estimators.cuh repeats the CPU's arithmetic step for step.
// Heuristics: A lane compares rows of up to SHORT_WORDS by itself. Intervals have their own kernels,
//             to spare registers.
#define RESIDENT_BLOCKS 2  // only the intervals use the registers that this allows
#include "include/bottom_k.cuh"
#include "include/estimators.cuh"

constexpr int SHORT_WORDS = 8;

RECORD Directory {
    Csr csr;
    const i64* entries;  // or null, where every vertex has a row

    // A vertex's row, or -1.
    DEVICE i32 row_of(i32 v) const {
        if (!entries) return v;
        const i64 entry = __ldg(entries + v / 32);
        const u32 bit = 1u << v % 32;
        return (u32)entry & bit ? (i32)(entry >> 32) + __popc((u32)entry & (bit - 1)) : -1;
    }
};

RECORD Out {
    i32 scale;
    f64 z;
    f64* results;  // a row of scores, and maybe two of bounds
    i64 count;
};

// A warp's part of shared memory. It stands outside the template below, so that there is only one.
struct Exchange {
    int2* pairs;
    u64* sums;
};

DEVICE Exchange own_exchange() {
    __shared__ int2 pairs[BLOCK];
    __shared__ u64 sums[BLOCK];
    return {pairs + threadIdx.x - lane_id(), sums + threadIdx.x - lane_id()};
}

// Gives each lane that `wants` it the sum of share(first, second, member) over a group of `lanes`.
// The pairs are packed first, so that no group idles on one that is not wanted.
template <class Share>
DEVICE u64 sum_by_groups(bool wants, i32 first, i32 second, int lanes, Share share) {
    const auto [pairs, sums] = own_exchange();
    const u32 takers = __ballot_sync(ALL_LANES, wants);
    const int count = __popc(takers), place = lanes_before(takers), shift = __ffs(lanes) - 1;
    const int group = lane_id() >> shift, member = lane_id() & (lanes - 1);
    __syncwarp();  // the previous call has finished reading
    if (wants) pairs[place] = {first, second};
    __syncwarp();
    for (int i = group; i - group < count; i += WARP >> shift) {
        const u64 sum = warp_sum(i < count ? (u64)share(pairs[i].x, pairs[i].y, member) : 0, lanes);
        if (i < count && member == 0) sums[i] = sum;
    }
    __syncwarp();
    return wants ? sums[place] : 0;
}

// The second row of each lane's pair, where rows have up to SHORT_WORDS. Eight lanes load each.
// The odd stride keeps the lanes that read them out of each other's banks.
DEVICE const u32* staged_row(const Compared& rows, i32 second) {
    __shared__ u32 staged[BLOCK][SHORT_WORDS + 1];
    const u32 member = threadIdx.x % SHORT_WORDS, leader = threadIdx.x - member;
    const char* column = (const char*)(rows.table + min(member, rows.words - 1u));
    __syncwarp();  // the previous call has finished reading
#pragma unroll
    for (int i = 0; i < SHORT_WORDS; ++i) {
        const i64 row = __shfl_sync(ALL_LANES, second, leader + i);
        staged[leader + i][member] = __ldg((const u32*)(column + row * (4 * rows.words)));
    }
    __syncwarp();
    return staged[threadIdx.x];
}

// A lane compares a pair of short rows by itself. Neighbouring edges share their first row.
template <class Score>
DEVICE u32 sum_short_rows(const Compared& rows, i32 first, const u32* theirs, Score score) {
    const u32* ours = rows.table + (i64)first * rows.words;
    u32 sum = 0;
#pragma unroll
    for (int i = 0; i < SHORT_WORDS && i < rows.words; ++i) sum += score(__ldg(ours + i), theirs[i]);
    return sum;
}

// How many registers differ, and 2¹⁶ times how many are in use. `tops` has the top bit of each.
DEVICE u32 count_registers(u32 a, u32 b, u32 tops) {
    const auto nonzero = [&](u32 x) { return __popc((((x & ~tops) + ~tops) | x) & tops); };
    return nonzero(a | b) * 0x10000u + nonzero(a ^ b);
}

// Two counts for each pair of rows, in the halves of one word.
DEVICE u64 compare(const Compared& rows, bool is_hybrid, bool wants, i32 first, i32 second, int lanes) {
    // Two counts of registers fit 16 bits each, in one lane's share: a row has at most 2¹⁶.
    const auto widened = [&](u32 counts) -> u64 {
        const bool has_two = rows.rule == BYTES || rows.rule == SHORTS;
        return has_two ? (u64)(counts >> 16) << 32 | (counts & 0xFFFF) : counts;
    };
    const auto by_words = [&](auto score) {
        if (rows.words <= SHORT_WORDS && !is_hybrid)
            return widened(sum_short_rows(rows, first, staged_row(rows, second), score));
        return sum_by_groups(wants, first, second, lanes, [&](i32 u, i32 v, int member) {
            return widened(share_of_rows(rows.table, rows.words, u, v, member, lanes, score));
        });
    };
    switch (rows.rule) {
        case FILTER:
            return by_words([](u32 a, u32 b) { return (u32)__popc(a & b); });
        case BYTES:
            return by_words([](u32 a, u32 b) { return count_registers(a, b, 0x80808080u); });
        case SHORTS:
            return by_words([](u32 a, u32 b) { return count_registers(a, b, 0x80008000u); });
        case HASHES:
            return by_words([](u32 a, u32 b) { return (u32)(a == b); });
        default:
            return sum_by_groups(wants, first, second, lanes, [&](i64 u, i64 v, int member) {
                const u32 *ours = rows.table + u * rows.words, *theirs = rows.table + v * rows.words;
                return share_of_overlap(ours, rows.facts_of(u).x, theirs, rows.facts_of(v).x,
                                        rows.words, member, lanes);
            });
    }
}

DEVICE Evidence evidence_of(const Compared& rows, i32 u, i32 v, u64 counts) {
    const int2 first = rows.facts_of(u), second = rows.facts_of(v);
    const int low = (int)counts, high = (int)(counts >> 32);
    const f64 a = first.x, b = second.x;
    if (rows.rule == FILTER) {
        const f64 own = rows.members_for(first.y) + rows.members_for(second.y);
        const f64 by_union = own - rows.members_for(first.y + second.y - low);
        return {a, b, by_union, (f64)max(first.y, second.y), rows.by_and ? rows.members_for(low) : 0};
    }
    if (rows.rule >= HASHES)
        return {a, b, (f64)low, (f64)(rows.rule == HASHES ? rows.words : high - low), 0};
    return {a, b, (f64)(high - low), (f64)high, max(first.y, second.y) * CHANCE_UNIT};
}

// The members of the shorter lists are laid end to end, and each lane looks one up in its longer list.
DEVICE int count_exactly(const Csr& graph, bool wants, i32 u, i32 v) {
    if (!__ballot_sync(ALL_LANES, wants)) return 0;
    const bool in_order = graph.degree(u) <= graph.degree(v);
    const i32 shorter = in_order ? u : v;
    const Row longer = graph.row(in_order ? v : u);
    u32* counts = (u32*)own_exchange().sums;
    __syncwarp();  // the previous call has finished reading
    counts[lane_id()] = 0;
    for_each_packed<true>(graph.start(shorter), wants ? graph.degree(shorter) : 0, [&](i64 arc, int owner, bool real) {
        const i32* items = (const i32*)__shfl_sync(ALL_LANES, (u64)longer.items, owner);
        const i32 w = graph.target(arc);
        const int last = __shfl_sync(ALL_LANES, longer.size, owner) - 1;
        if (real & (items[lower_bound(items, last, w)] == w)) atomicAdd(counts + owner, 1u);
    });
    __syncwarp();
    return counts[lane_id()];
}

// Scores the pair that each lane of the warp brings. Past the end, `real` is false.
template <bool BOUNDS>
DEVICE void score(const Compared& rows, const Directory& directory, int lanes, const Out& out,
                  i64 at, bool real, i32 u, i32 v) {
    const i32 first = directory.row_of(u), second = directory.row_of(v);
    const bool has_rows = real && first >= 0 && second >= 0;
    const u64 counts = compare(rows, directory.entries, has_rows, first, second, lanes);
    f64 common = directory.entries ? count_exactly(directory.csr, real && !has_rows, u, v) : 0;
    if (!real) return;
    Evidence seen;
    if (has_rows) {
        seen = evidence_of(rows, first, second, counts);
        common = rows.rule != FILTER ? common_by_sample(seen) : rows.by_and ? seen.chance : seen.hits;
    } else {
        seen.a = directory.csr.degree(u), seen.b = directory.csr.degree(v);
    }
    if (out.scale != RAW) common = within(common, min(seen.a, seen.b));
    const f64 value = out.results[at] = scaled(out.scale, common, seen.a, seen.b);
    if constexpr (BOUNDS) {
        const Bounds bounds =
            has_rows ? interval(rows, seen, out.scale, out.z, value) : Bounds{value, value};
        out.results[out.count + at] = bounds.low, out.results[2 * out.count + at] = bounds.high;
    }
}

template <bool BOUNDS>
DEVICE void score_all(const Compared& rows, const Directory& directory, int lanes, const Out& out,
                      const i32* us, const i32* vs) {
    for (i64 at = thread_id(); at - lane_id() < out.count; at += thread_count()) {
        const bool real = at < out.count;
        score<BOUNDS>(rows, directory, lanes, out, at, real, real ? us[at] : 0, real ? vs[at] : 0);
    }
}

template <bool BOUNDS>
DEVICE void score_all(const Compared& rows, const Directory& directory, int lanes, const Out& out,
                      const Edges& edges) {
    edges.for_each([&](i64 edge, bool real, i32 u, i32 v) {
        score<BOUNDS>(rows, directory, lanes, out, edge, real, u, v);
    });
}

// Intervals have kernels of their own, so that scores alone keep few registers.
KERNEL score_pairs(Compared rows, Directory directory, i32 lanes, Out out,
                   const i32* __restrict__ us, const i32* __restrict__ vs) {
    score_all<false>(rows, directory, lanes, out, us, vs);
}

KERNEL bound_pairs(Compared rows, Directory directory, i32 lanes, Out out,
                   const i32* __restrict__ us, const i32* __restrict__ vs) {
    score_all<true>(rows, directory, lanes, out, us, vs);
}

KERNEL score_edges(Compared rows, Directory directory, i32 lanes, Out out, Edges edges) {
    score_all<false>(rows, directory, lanes, out, edges);
}

KERNEL bound_edges(Compared rows, Directory directory, i32 lanes, Out out, Edges edges) {
    score_all<true>(rows, directory, lanes, out, edges);
}

KERNEL scale_edges(Edges edges, const i32* __restrict__ common, i32 parts, Out out) {
    edges.for_each([&](i64 edge, bool real, i32 u, i32 v) {
        if (!real) return;
        const f64 value = scaled(out.scale, common[edge], edges.graph.degree(u), edges.graph.degree(v));
        for (int part = 0; part < parts; ++part) out.results[part * out.count + edge] = value;
    });
}

// A warp whose edges all leave one vertex adds to it once.
KERNEL add_to_ends(Edges edges, const f64* __restrict__ values, f64* sums) {
    edges.for_each([&](i64 edge, bool real, i32 u, i32 v) {
        f64 value = real ? floor(values[edge] * 256 + 0.5) / 256 : 0;
        if (value != 0) atomicAdd(sums + v, value);
        if (__shfl_sync(ALL_LANES, u, 0) == __shfl_sync(ALL_LANES, u, WARP - 1)) {
            value = warp_sum(value);
            if (lane_id() != 0) return;
        }
        if (value != 0) atomicAdd(sums + u, value);
    });
}
