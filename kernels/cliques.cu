// Clique counting by pivoting; pggpu/patterns/cliques.py describes the method.
//
// Warps claim branches from a counter. Each builds the bit matrix of its root's successors and
// searches it in step, a lane for each of 32 candidates, until it has used its steps.
//
// Inputs:     A graph with each edge in one direction, and a turn's branches.
// Layout:     That of branches.cuh. A level's number counts its optional vertices.
// Invariants: A clique is found only from its first vertex, and under exactly one leaf. The pivot
//             stays a candidate until its own branch, the last, so a level can be left at any time.
// Heuristics: Candidates that are joined to all others become optional at once. The pivot is the one
//             with most neighbours among the rest. For k = 4, the matrix's triangles are counted.
#include "include/branches.cuh"

// Counts the triangles among each root's successors, from every `parts`-th of those. The matrix holds
// each edge in one direction.
KERNEL count_fours(Csr graph, const i32* __restrict__ roots, i32 first, i32 last, u32* claims, i32 part,
                   i32 parts, u32* scratch, i64 scratch_each, u64* total) {
    u64 count = 0;
    for_each_claimed<WARP>(first, last, claims, [&](i64 task) {
        const Row mine = graph.row(roots[task]);
        if (mine.size < 3) return;
        const BitMatrix matrix{scratch + warp_id() * scratch_each, (mine.size + 31) / 32};
        matrix.fill(graph, mine, false);
        __syncwarp();
        const int stride = 32 * matrix.words;  // from one word of a row to the next
#pragma unroll 1
        for (int word = 0; word < matrix.words; ++word) {
            const u32* own = &matrix.at(32 * word + lane_id(), 0);
#pragma unroll 1
            for (int v = part; v < mine.size; v += parts) {
                if (!(matrix.at(v, word) >> lane_id() & 1)) continue;
                const u32* shared = &matrix.at(v, 0);
                u32 common = __popc(*shared & *own);
#pragma unroll 4
                for (int other = 1; other < matrix.words; ++other) common += __popc(shared[other * stride] & own[other * stride]);
                count += common;
            }
        }
    });
    count = warp_sum(count);
    if (lane_id() == 0 && count) atomicAdd(total, count);
}

// Most leaves go to a few cells, whose atomics would queue. So the blocks share out copies of the table.
KERNEL search_cliques(Csr graph, Turn turn, i32 least, i32 most, i32 stride, i32 copies, u64* leaves,
                      u64* all_steps) {
    leaves += (i64)(blockIdx.x % copies) * (most + 1) * stride;
    for_each_claimed<WARP>(0, turn.count, turn.claims, [&](i64 item) {
        const Row mine = graph.row(turn.root(item));
        Search search(turn, mine.size);
        search.matrix.fill(graph, mine, true);
        search.take_up(turn, item);
        const int first_held = 1 + search.size_of(search.set(0, HELD));
        int level = 0, pivots = 0;  // each in its level's lane
        i64 steps = 0;
        do {
            const Survey seen = search.survey(level);
            const int held = first_held + level, optional = search.number(level) + seen.gone;
            steps += search.steps_for(seen.size + seen.gone);
            if (held + optional + seen.degree + (seen.size > 0) < least) {
                --level;
            } else if (held + 2 >= most || seen.edges == 0) {
                const u32 amount = lane_id() == 0 ? 1 : lane_id() == 1 ? seen.size : seen.edges;
                if (lane_id() < 3 && amount) atomicAdd(leaves + (i64)(held + lane_id()) * stride + optional, (u64)amount);
                --level;
            } else {
                search.set_number(level, optional);
                if (lane_id() == level) pivots = seen.pivot;
                search.for_own_words([&](int word) {
                    const u32 later = search.matrix.at(seen.pivot, word) | Search::bit_in(word, seen.pivot);
                    search.set(level, UNTRIED)[word] = search.set(level, CANDIDATES)[word] & ~later;
                });
            }
            if (level < 0) break;
            if (const int v = search.last_untried(level); v >= 0) {
                search.branch_on(v, level, level + 1);
                ++level;
            } else {
                const int pivot = __shfl_sync(ALL_LANES, pivots, level);
                if (lane_id() == (pivot >> 5 & 31)) search.set(level, CANDIDATES)[pivot >> 5] ^= 1u << (pivot & 31);
                search.numbers += lane_id() == level;
            }
        } while (steps < search.allowance(turn) && level < DEPTH - 1);
        search.leave(turn, item, level);
        if (lane_id() == 0) atomicAdd(all_steps, (u64)steps + (u64)mine.size * mine.size);
    });
}
