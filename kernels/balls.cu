// Sets that grow by a hop in each round; see pggpu/backends/contracts/balls.py.
//
// A round has two phases, with a warp for each vertex and a block for a hub. First every active
// vertex merges the rows of its changed successors into a spare row. Then the changed rows are
// committed, and wake their predecessors. Only those run next, so a long path costs no full sweeps.
#include "include/bottom_k.cuh"
#include "include/frontier.cuh"

enum Rule { BITS, COUNTERS, MINIMA, SMALLEST };
enum Phase { MERGE, COMMIT, ROUNDS };
enum Counter { ACTIVE = 0, CHANGED = 2, ROUND = 4 };  // the first two alternate between two slots

constexpr int QUADS = 4;  // 16-byte loads in a line of 16 words
constexpr int LARGEST_REGISTER = 40;
constexpr int MOST_ACTIVE_IN_A_BLOCK = 8 * WARPS_PER_BLOCK;
constexpr i64 MOST_ARCS_FOR_A_WARP = 1024, ANY_NUMBER = 1ll << 62;

DEVICE u32 merged(int rule, u32 a, u32 b) {
    return rule == BITS ? a | b : rule == COUNTERS ? __vmaxu4(a, b) : min(a, b);
}

DEVICE uint4 merged(int rule, uint4 a, uint4 b) {
    return {merged(rule, a.x, b.x), merged(rule, a.y, b.y), merged(rule, a.z, b.z),
            merged(rule, a.w, b.w)};
}

// Merges the lines of `threads` threads, a warp or the block, in which every four hold one.
DEVICE uint4 merged_over(int threads, int rule, uint4 quad) {
    __shared__ uint4 by_warp[WARPS_PER_BLOCK][QUADS];
    for (int step = QUADS; step < WARP; step *= 2) {
        const auto other = [&](u32 word) { return __shfl_xor_sync(ALL_LANES, word, step); };
        quad = merged(rule, quad, {other(quad.x), other(quad.y), other(quad.z), other(quad.w)});
    }
    if (threads == WARP) return quad;
    __syncthreads();  // the previous call has finished reading
    if (lane_id() < QUADS) by_warp[threadIdx.x / WARP][lane_id()] = quad;
    __syncthreads();
#pragma unroll 1
    for (int warp = 0; warp < WARPS_PER_BLOCK; ++warp)
        quad = merged(rule, quad, by_warp[warp][lane_id() % QUADS]);
    return quad;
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

RECORD Balls {
    Csr forward;
    Csr backward;
    i32 words;
    i32 rule;
    bool measure;
    const f64* constants;
    u32* table;
    u32* spare;
    i32* changed_in;  // the last round in which each row changed
    i32* woken_in;
    i32* active;
    i32* changed;
    volatile i32* counters;
    f64* totals;
    f64* by_round;

    // Four lanes load a line, so a warp takes eight successors at a time.
    DEVICE bool merge_lines(i64 u, int threads, int round, f64& gain) const {
        const int member = threadIdx.x & (threads - 1);
        bool differs = false;
        for (int quad = member % QUADS; quad < words / 4; quad += QUADS) {
            const uint4 old = ((const uint4*)(table + u * words))[quad];
            uint4 now = old;
            const i64 stop = forward.stop(u);
            for (i64 arc = forward.start(u) + member / QUADS; arc < stop; arc += threads / QUADS) {
                const i64 v = forward.target(arc);
                if (changed_in[v] == round - 1)
                    now = merged(rule, now, ((const uint4*)(table + v * words))[quad]);
            }
            now = merged_over(threads, rule, now);
            if (member < QUADS) ((uint4*)(spare + u * words))[quad] = now;
            differs |= now.x != old.x || now.y != old.y || now.z != old.z || now.w != old.w;
            if (measure) gain = size_of(rule, now, constants) - size_of(rule, old, constants);
        }
        return differs;
    }

    // The lanes screen 32 successors at once, and the warp merges those that have a hash to offer.
    DEVICE bool merge_smallest(i64 u, int round) const {
        const u32* old = table + u * words;
        u32* kept = spare + u * words;
        for (int i = lane_id(); i < words; i += WARP) kept[i] = old[i];
        __syncwarp();
        int used = lower_bound(old, words, NO_HASH);
        const i64 stop = forward.stop(u);
        for (i64 arc = forward.start(u) + lane_id(); arc - lane_id() < stop; arc += WARP) {
            const i32 v = arc < stop ? forward.target(arc) : -1;
            const bool offers =
                v >= 0 && changed_in[v] == round - 1 && table[(i64)v * words] < kept[words - 1];
            for (u32 left = __ballot_sync(ALL_LANES, offers); left; left &= left - 1) {
                const u32* other = table + (i64)__shfl_sync(ALL_LANES, v, __ffs(left) - 1) * words;
                for (int i = 0; i < words && other[i] < kept[words - 1]; i += WARP) {
                    const int at = i + lane_id();
                    used = merge_candidates(kept, words, used, at < words ? other[at] : NO_HASH);
                }
            }
        }
        bool differs = false;
        for (int i = lane_id(); i < words; i += WARP) differs |= kept[i] != old[i];
        return differs;
    }

    DEVICE void merge(int round) const {
        if (thread_id() == 0) counters[ACTIVE + (round + 1) % 2] = 0;
        const i32 count = counters[ACTIVE + round % 2];
        const i64 longest = rule == SMALLEST ? ANY_NUMBER : MOST_ARCS_FOR_A_WARP;
        f64 gained = 0;
        for_each_listed(forward.indptr, active, count, WARP, longest, [&](i64 u, int threads) {
            f64 gain = 0;
            const bool differs =
                rule == SMALLEST ? merge_smallest(u, round) : merge_lines(u, threads, round, gain);
            if (!__ballot_sync(ALL_LANES, differs) || threadIdx.x & (threads - 1)) return;
            changed[atomicAdd((i32*)counters + CHANGED + round % 2, 1)] = (i32)u;
            if (!measure) return;
            totals[u] += gain, totals[forward.rows + u] += gain * round;
            totals[2 * (i64)forward.rows + u] += gain / round;
            gained += gain;
        });
        if (gained != 0) atomicAdd(by_round + round, gained);
    }

    DEVICE void commit(int round) const {
        const i32 count = counters[CHANGED + round % 2];
        if (thread_id() == 0) counters[CHANGED + (round + 1) % 2] = 0, counters[ROUND] = round;
        const auto wake = [&](i64 v, int threads) {
            const int member = threadIdx.x & (threads - 1);
            for (int at = member; at < words; at += threads)
                table[v * words + at] = spare[v * words + at];
            if (member == 0) changed_in[v] = round;
            for (i64 arc = backward.start(v) + member; arc < backward.stop(v); arc += threads) {
                const i32 u = backward.target(arc);
                if (is_first_to_stamp(woken_in + u, round))
                    active[atomicAdd((i32*)counters + ACTIVE + (round + 1) % 2, 1)] = u;
            }
        };
        for_each_listed(backward.indptr, changed, count, WARP, MOST_ARCS_FOR_A_WARP, wake);
    }
};

// One phase of round `first`. ROUNDS needs a grid of one block, which then runs whole rounds, up to
// `last`, for as long as few vertices are active: its barriers cost less than launches.
KERNEL advance(Balls balls, i32 phase, i32 first, i32 last) {
    for (int round = first;; ++round) {
        if (phase != COMMIT) balls.merge(round);
        __syncthreads();
        if (phase != MERGE) balls.commit(round);
        if (phase != ROUNDS || round == last) return;
        __syncthreads();
        const i32 woken = balls.counters[ACTIVE + (round + 1) % 2];
        if (woken == 0 || woken > MOST_ACTIVE_IN_A_BLOCK) return;
    }
}
