// Clique counting by pivoting; pggpu/patterns/cliques.py describes the method.
//
// Warps claim root vertices from a counter. Each builds the bit matrix of its root's successors and
// searches it in step, a lane for each of 32 candidates.
//
// Inputs:     A graph with each edge in one direction, its roots with the longest rows first, and k.
// Layout:     A warp's scratch has the matrix, a row of candidates for each level, and two numbers a
//             level.
// Invariants: A clique is found only from its first vertex, and under exactly one leaf.
// Heuristics: The pivot is the candidate with most neighbours among the others.
#include "include/bit_matrix.cuh"
#include "include/teams.cuh"

constexpr u32 NO_PIVOT = ~0u;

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
