// A warp's search for cliques, which starts from a branch and may leave others. The records are those
// of pggpu/backends/contracts/cliques.py.
//
// A set of the root's successors is a row of words, and lane i owns words i, i + 32 and so on. Only
// the owner writes a word, and whoever reads others' words does so between two __syncwarp.
#pragma once
#include "bit_matrix.cuh"
#include "teams.cuh"

constexpr int DEPTH = WARP;  // a lane holds each level's numbers
[[maybe_unused]] constexpr int SPARE = DEPTH;  // a level for a node's own use
constexpr int ROOT = 0, SIZE = 1, SETS = 2;
constexpr int NODE_STEPS = 16, STEPS_PER_CELL = 8;
constexpr int SHARED_WORDS = 4;  // a stack of rows up to this long lies in shared memory
enum Kind { HELD, CANDIDATES, EXCLUDED, UNTRIED, KINDS };  // the last are still to branch on

DEVICE u32 sum_of_lanes(u32 value) {
#if __CUDA_ARCH__ >= 800
    return __reduce_add_sync(ALL_LANES, value);
#else
    return warp_sum(value);
#endif
}

DEVICE u32 max_of_lanes(u32 value) {
#if __CUDA_ARCH__ >= 800
    return __reduce_max_sync(ALL_LANES, value);
#else
    return warp_max(value);
#endif
}

RECORD Shelf {
    i64* rows;
    const i64* starts;
    i64* counts;
    i32 width;

    DEVICE i64* row(i64 item, int place) const { return rows + (__ldg(starts + item) + place) * width; }
    DEVICE int room(i64 item) const { return (int)(__ldg(starts + item + 1) - __ldg(starts + item)); }
};

RECORD Turn {
    const i64* branches;
    i32 count;
    i64 steps;
    Shelf left;
    u32* claims;
    u32* scratch;  // for each warp: a stack, a matrix, and whatever else its search needs
    i64 scratch_each;

    DEVICE const i64* branch(i64 item) const { return branches + item * left.width; }
    DEVICE i32 root(i64 item) const { return (i32)__ldg(branch(item) + ROOT); }
    DEVICE int words() const { return left.width - SETS - 1; }
};

// What stays of a level's candidates, once those that are joined to all others are gone.
struct Survey {
    int size, gone;
    u32 edges;
    int pivot, degree;  // the first with most neighbours among them
};

struct Search {
    u32* stack;
    BitMatrix matrix;
    int words, successors;
    u32 numbers = 0;  // this lane's level has one, whose meaning is the search's own

    DEVICE Search(const Turn& turn, int size) : words((size + 31) / 32), successors(size) {
        __shared__ u32 stacks[WARPS_PER_BLOCK][KINDS * (DEPTH + 1) * SHARED_WORDS];
        u32* own = turn.scratch + warp_id() * turn.scratch_each;
        stack = words <= SHARED_WORDS ? stacks[threadIdx.x / WARP] : own;
        matrix = {own + KINDS * (DEPTH + 1) * words, words};
    }

    DEVICE u32* more_scratch() const { return matrix.bits + (i64)32 * words * words; }
    DEVICE u32* set(int level, Kind kind) const { return stack + (KINDS * level + kind) * words; }
    DEVICE u32 number(int level) const { return __shfl_sync(ALL_LANES, numbers, level); }
    DEVICE void set_number(int level, u32 value) { numbers = lane_id() == level ? value : numbers; }
    DEVICE i64 allowance(const Turn& turn) const { return turn.steps + (i64)STEPS_PER_CELL * successors * successors; }
    DEVICE i64 steps_for(int rows) const { return (i64)(NODE_STEPS + rows) * ((words + 1) / 2); }

    template <class Visit>
    DEVICE void for_own_words(Visit visit) const {
#pragma unroll 1
        for (int word = lane_id(); word < words; word += WARP) visit(word);
    }

    static DEVICE u32 bit_in(int word, int v) { return word == v >> 5 ? 1u << (v & 31) : 0; }

    DEVICE int size_of(const u32* members) const {
        u32 size = 0;
        for_own_words([&](int word) { size += __popc(members[word]); });
        return sum_of_lanes(size);
    }

    // Makes a branch the first level.
    DEVICE void take_up(const Turn& turn, i64 item) {
        const u32* sets = (const u32*)(turn.branch(item) + SETS);
        for_own_words([&](int word) {
            const u32 real = ~0u >> max(32 * word + 32 - successors, 0);
            const u32 held = __ldg(sets + word), candidates = __ldg(sets + turn.words() + word) & real;
            set(0, HELD)[word] = held;
            set(0, CANDIDATES)[word] = candidates;
            set(0, EXCLUDED)[word] = real & ~held & ~candidates;
        });
        numbers = __ldg(sets + 2 * turn.words());
    }

    // Writes a set as so many 64-bit words, which may be more than it has.
    DEVICE void copy(const u32* members, i64* out, int count) const {
        const auto at = [&](int word) -> u64 { return word < words ? members[word] : 0; };
        __syncwarp();
#pragma unroll 1
        for (int i = lane_id(); i < count; i += WARP) out[i] = at(2 * i) | at(2 * i + 1) << 32;
        __syncwarp();
    }

    // Writes every level as a branch.
    DEVICE void leave(const Turn& turn, i64 item, int deepest) const {
        if (lane_id() == 0) turn.left.counts[item] = deepest + 1;
        for (int level = 0; level <= deepest; ++level) {
            i64* branch = turn.left.row(item, deepest - level);
            const int size = size_of(set(level, CANDIDATES));
            copy(set(level, HELD), branch + SETS, turn.words() / 2);
            copy(set(level, CANDIDATES), branch + SETS + turn.words() / 2, turn.words() / 2);
            if (lane_id() == level) branch[ROOT] = turn.root(item), branch[SIZE] = size, branch[turn.left.width - 1] = numbers;
        }
    }

    // Moves to UNTRIED the candidates that are joined to all others. A lane takes each of 32.
    DEVICE Survey survey(int level) const {
        u32 *candidates = set(level, CANDIDATES), *universal = set(level, UNTRIED);
        const u32 size = size_of(candidates);
        u32 gone = 0, degree_sum = 0, best = 0;
        __syncwarp();
#pragma unroll 1
        for (int word = 0; word < words; ++word) {
            bool is_universal = false;
            if (candidates[word] >> lane_id() & 1) {
                const int v = 32 * word + lane_id();
                u32 degree = 0;
#pragma unroll 2
                for (int other = 0; other < words; ++other) degree += __popc(matrix.at(v, other) & candidates[other]);
                degree_sum += degree;
                is_universal = degree == size - 1;
                if (!is_universal) best = max(best, degree << 16 | (0xFFFF - v));
            }
            const u32 joined = __ballot_sync(ALL_LANES, is_universal);
            if (lane_id() == (word & 31)) universal[word] = joined;
            gone += __popc(joined);
        }
        __syncwarp();
        if (gone) for_own_words([&](int word) { candidates[word] &= ~universal[word]; });
        best = max_of_lanes(best);
        const u32 edges = (sum_of_lanes(degree_sum) - gone * (2 * size - gone - 1)) / 2;
        return {(int)(size - gone), (int)gone, edges, (int)(~best & 0xFFFF), max((int)(best >> 16) - (int)gone, 0)};
    }

    // The last candidate that is still to branch on, or -1.
    DEVICE int last_untried(int level) const {
        u32 after = 0;
        for_own_words([&](int word) {
            if (const u32 members = set(level, UNTRIED)[word]) after = 32 * word + 32 - __clz(members);
        });
        return (int)max_of_lanes(after) - 1;
    }

    // Excludes a candidate from `level`, and holds it in `child`, which may replace that level.
    DEVICE void branch_on(int v, int level, int child) {
        for_own_words([&](int word) {
            const u32 own = bit_in(word, v), neighbors = matrix.at(v, word), held = set(level, HELD)[word];
            const u32 candidates = set(level, CANDIDATES)[word] &= ~own;
            const u32 excluded = set(level, EXCLUDED)[word] |= own;
            set(level, UNTRIED)[word] &= ~own;
            set(child, HELD)[word] = held | own;
            set(child, CANDIDATES)[word] = candidates & neighbors;
            set(child, EXCLUDED)[word] = excluded & neighbors;
        });
        set_number(child, number(level));
    }
};
