// Clique counting by pivoting; pggpu/patterns/cliques.py describes the method.
//
// Warps claim root vertices from a counter. Each builds the bit matrix of its root's successors and
// searches it in step, a lane for each of 32 candidates. The matrix is stored word by word, so that
// those lanes load neighbouring addresses.
//
// Inputs:     A graph with each edge in one direction, its roots with the longest rows first, and k.
// Layout:     A warp's scratch has the matrix, a row of candidates for each level, and two numbers a
//             level.
// Invariants: A clique is found only from its first vertex, and under exactly one leaf.
// Heuristics: The pivot is the candidate with most neighbours among the others.
#include "include/runs.cuh"
#include "include/teams.cuh"

constexpr u32 NO_PIVOT = ~0u;

template <class Value>
DEVICE Value warp_max(Value value) {
    for (int step = WARP / 2; step > 0; step >>= 1)
        value = max(value, __shfl_xor_sync(ALL_LANES, value, step));
    return value;
}

struct BitMatrix {
    u32* bits;
    int words;  // a root has under 2^16 successors in any graph that fits, so offsets fit 32 bits

    DEVICE u32& at(int v, int word) const { return bits[(u32)word * words * 32 + v]; }

    DEVICE void fill(const Csr& graph, Row mine, bool symmetric) const {
        for (i64 i = lane_id(); i < (i64)words * words * 32; i += WARP) bits[i] = 0;
        __syncwarp();
        for (int base = 0; base < mine.size; base += WARP) {
            const i32 v = mine.items[min(base + lane_id(), mine.size - 1)];
            const int size = base + lane_id() < mine.size ? graph.degree(v) : 0;
            for_each_in_runs(graph, graph.start(v), size, [&](i64, i32 w, int owner, bool real) {
                const int i = base + owner, j = position_of(mine.items, mine.size, w);
                if (!real || j < 0) return;
                atomicOr(&at(i, j / 32), 1u << j % 32);
                if (symmetric) atomicOr(&at(j, i / 32), 1u << i % 32);
            });
        }
    }

    // This lane's share of the triangles, where the matrix holds each edge in one direction.
    DEVICE u64 count_triangles(int size) const {
        u64 count = 0;
        for (int v = 0; v < size; ++v)
            for (int word = 0; word < words; ++word)
                if (at(v, word) >> lane_id() & 1)
                    for (int other = 0; other < words; ++other)
                        count += __popc(at(v, other) & at(32 * word + lane_id(), other));
        return count;
    }
};

struct Survey {
    int size = 0;
    i64 degree_sum = 0;
    i64 best = 0;  // the greatest degree, above the complement of the first candidate that has it

    DEVICE Survey(const u32* candidates, BitMatrix matrix) {
        for (int word = 0; word < matrix.words; ++word) {
            size += __popc(candidates[word]);
            if (!(candidates[word] >> lane_id() & 1)) continue;
            const int v = 32 * word + lane_id();
            int degree = 0;
#pragma unroll 4
            for (int other = 0; other < matrix.words; ++other)
                degree += __popc(matrix.at(v, other) & candidates[other]);
            degree_sum += degree;
            best = max(best, (i64)degree << 32 | (0x7FFFFFFF - v));
        }
        degree_sum = warp_sum(degree_sum);
        best = warp_max(best);
    }
};

// The first candidate that is not joined to the pivot, or -1.
DEVICE int first_non_neighbor(const u32* candidates, BitMatrix matrix, int pivot) {
    for (int word = lane_id(); word - lane_id() < matrix.words; word += WARP) {
        const u32 apart = word < matrix.words ? candidates[word] & ~matrix.at(pivot, word) : 0;
        if (const u32 finders = __ballot_sync(ALL_LANES, apart))
            return __shfl_sync(ALL_LANES, 32 * word + __ffs(apart) - 1, __ffs(finders) - 1);
    }
    return -1;
}

KERNEL search_cliques(Csr graph, const i32* __restrict__ roots, i32 first, i32 last, u32* claims,
                      i32 k, i32 stride, u32* scratch, i64 scratch_each, u64* leaves) {
    const bool leader = lane_id() == 0;
    u32 *pivots = scratch + warp_id() * scratch_each, *optional = pivots + k, *stack = optional + k;
    for_each_claimed<WARP>(first, last, claims, [&](i64 task) {
        const Row mine = graph.row(roots[task]);
        if (mine.size < k - 1) return;
        const int words = (mine.size + 31) / 32;
        const BitMatrix matrix{stack + k * words, words};
        matrix.fill(graph, mine, k > 4);
        if (k == 4) {
            __syncwarp();
            const u64 count = warp_sum(matrix.count_triangles(mine.size));
            if (leader && count) atomicAdd(leaves + k * stride, count);
            return;
        }
        for (int word = lane_id(); word < words; word += WARP)
            stack[word] = ~0u >> max(32 * word + 32 - mine.size, 0);
        if (leader) pivots[0] = NO_PIVOT, optional[0] = 0;

        // A step reads the shared state and then writes it, with a __syncwarp before each half.
        for (int level = 0; level >= 0;) {
            __syncwarp();
            u32* candidates = stack + level * words;
            const u32 pivot = pivots[level];
            const int held = level + 1, spare = optional[level];
            if (pivot == NO_PIVOT) {
                const Survey seen(candidates, matrix);
                __syncwarp();
                u64* leaf = leaves + (i64)held * stride + spare;
                if (held + spare + (seen.best >> 32) + (seen.size > 0) < k) {
                    --level;
                } else if (seen.degree_sum == (i64)seen.size * (seen.size - 1)) {
                    if (leader) atomicAdd(leaf + seen.size, 1ull);
                    --level;
                } else if (held + 2 >= k || seen.degree_sum == 0) {
                    const u64 amount = lane_id() == 1 ? seen.size : seen.degree_sum / 2;
                    if (lane_id() < 3) atomicAdd(leaf + lane_id() * stride, leader ? 1 : amount);
                    --level;
                } else if (leader) {
                    const u32 chosen = pivots[level] = 0x7FFFFFFF - (u32)seen.best;
                    candidates[chosen / 32] &= ~(1u << chosen % 32);
                }
                continue;
            }
            const int v = first_non_neighbor(candidates, matrix, pivot);
            __syncwarp();
            if (v < 0) {
                if (leader) pivots[level] = NO_PIVOT, optional[level] = spare + 1;
                continue;
            }
            ++level;
            if (leader) pivots[level] = NO_PIVOT, optional[level] = spare;
            for (int word = lane_id(); word < words; word += WARP) {
                if (word == v / 32) candidates[word] &= ~(1u << v % 32);
                candidates[words + word] = candidates[word] & matrix.at(v, word);
            }
        }
    });
}
