// Brandes's dependencies without lengths, from 32 sources at once, a lane for each.
//
// A level has a word for every vertex, with a bit for each source that is so many hops from it. The
// sources share every load of an arc, and a vertex's 32 numbers are one coalesced row. These count
// paths at first. On the way back each becomes (1 + dependency) / paths, which is what a parent sums.
//
// Inputs:     Arcs in both directions, and the levels, which the host finds with `reach`.
// Layout:     A mask for each level and vertex, and one table of 32 numbers for each vertex.
// Invariants: A vertex only pulls, from the lanes of the level next to its own, so no sum needs an
//             atomic.
// Heuristics: The host comes here with many arcs for each source, and gives up on a graph of over 32
//             levels.
#include "include/arcs.cuh"
#include "include/row_sums.cuh"

// `next` starts as zeros.
KERNEL reach(Listed rows, const u32* __restrict__ level, const u32* __restrict__ seen, u32* next) {
    rows.for_each([&](i64, i64 arc, i32 i, bool real) {
        const i32 v = rows.csr.target(arc);
        const u32 news = level[rows.vertices[i]] & ~seen[v];
        if (real && news && news & ~peek(next + v)) atomicOr(next + v, news);
    });
}

// Sums each listed vertex's neighbours of the `other` level. `totals` is null on the way out.
RECORD Wave {
    Listed rows;
    const u32* level;
    const u32* other;
    f64* numbers;
    f64* totals;
};

KERNEL pull(Wave wave, Relay relay) {
    const Listed& rows = wave.rows;
    const auto terms_of = [&](i32 i, int source) {
        const u32 wanted = __ldg(wave.level + rows.vertices[i]) & 1u << source;
        return [&, wanted, source, shift = rows.shift(i)](i64 place) {
            const i64 v = rows.csr.target(place + shift);
            return __ldg(wave.other + v) & wanted ? wave.numbers[v * WARP + source] : 0;
        };
    };
    sum_rows<f64>(rows.offsets, 0, rows.count, relay, terms_of, [&](i32 i, int source, f64 sum) {
        const i64 v = rows.vertices[i];
        f64& number = wave.numbers[v * WARP + source];
        const bool is_here = __ldg(wave.level + v) >> source & 1;
        if (!wave.totals) {
            if (is_here) number = sum;
            return;
        }
        const f64 paths = is_here ? number : 1, dependency = paths * sum;
        if (is_here) number = (1 + dependency) / paths;
        const f64 total = warp_sum(dependency), squares = warp_sum(dependency * dependency);
        if (source == 0) wave.totals[v] += total, wave.totals[rows.csr.rows + v] += squares;
    });
}
