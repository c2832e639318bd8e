// Brandes's dependencies, a block for each source (McLaughlin and Bader, 2014).
// Path counts and dependencies are pulled along tight arcs level by level, with no atomic sums.
//
// Inputs:     Arcs in both directions, with lengths or without, and sources.
// Layout:     Each block has its own distances, order of visits, levels and totals.
// Invariants: Tight arcs lead to later levels. Counts of paths that pass MOST_PATHS are taken again
//             as logarithms.
// Heuristics: As many blocks run as are resident and have room for their scratch.
#define RESIDENT_BLOCKS 3  // its pointers and logarithms need over 64 registers
#include "include/search.cuh"

constexpr f64 MOST_PATHS = 1e300;
constexpr f64 TIE = 1 + 0x1p-43;  // as in support/arithmetic.py

DEVICE f64 add_logarithms(f64 a, f64 b) { return max(a, b) + log1p(exp(-fabs(a - b))); }

struct Brandes {
    Lists forward, backward;
    u64* distances;
    i32 *order, *work, *levels;
    f64 *paths, *dependencies;

    DEVICE bool is_tight(i32 u, f64 length, i32 v) const {
        const f64 near = distance_at(distances, u), far = distance_at(distances, v);
        return (near < far) & (near + length <= far * TIE);
    }

    // Fills `levels` with bounds in `order`, such that tight arcs lead to later levels.
    DEVICE i32 level_by_hops(i32 count) const {
        for (i64 i = threadIdx.x; i < count; i += BLOCK) {
            const f64 hops = distance_at(distances, order[i]);
            if (i + 1 == count || distance_at(distances, order[i + 1]) != hops)
                levels[(i64)hops + 1] = (i32)i + 1;
        }
        return (i32)distance_at(distances, order[count - 1]) + 1;
    }

    // The same with lengths, by Kahn's method. `waiting` is all 0 before and after.
    DEVICE i32 level_by_arcs(i32 count, i32* waiting) const {
        __shared__ i32 placed;
        backward.for_each(order, 0, count, [&](i32 v, i64 arc, i64 end, int lanes) {
            int tight = 0;
            for (; arc < end; arc += lanes)
                tight += is_tight(backward.csr.target(arc), backward.length(arc), v);
            if (tight) atomicAdd(waiting + v, tight);
        });
        if (threadIdx.x == 0) placed = 1;  // the source
        for (i32 depth = 0, start = 0;; ++depth) {
            const i32 stop = settled(placed);
            if (start == stop) return depth;
            if (threadIdx.x == 0) levels[depth + 1] = stop;
            forward.for_each(order, start, stop, [&](i32 u, i64 arc, i64 end, int lanes) {
                for (; arc < end; arc += lanes) {
                    const i32 v = forward.csr.target(arc);
                    if (is_tight(u, forward.length(arc), v) && atomicAdd(waiting + v, -1) == 1)
                        order[atomicAdd(&placed, 1)] = v;
                }
            });
            start = stop;
        }
    }

    // Returns whether the counts overflowed. With `logarithms` they cannot.
    DEVICE bool count_paths(i32 depth, bool logarithms) const {
        const auto add = [&](f64 a, f64 b) { return logarithms ? add_logarithms(a, b) : a + b; };
        bool overflowed = false;
        if (threadIdx.x == 0) paths[order[0]] = logarithms ? 0 : 1;
        for (i32 level = 1; level < depth; ++level) {
            __syncthreads();
            const auto pull = [&](i32 v, i64 arc, i64 end, int lanes) {
                f64 total = logarithms ? -MOST_PATHS : 0;
                for (; arc < end; arc += lanes) {
                    const i32 u = backward.csr.target(arc);
                    if (is_tight(u, backward.length(arc), v)) total = add(total, paths[u]);
                }
                for (int step = 1; step < lanes; step *= 2)
                    total = add(total, __shfl_xor_sync(ALL_LANES, total, step));
                if (v >= 0 && (threadIdx.x & (lanes - 1)) == 0) paths[v] = total;
                overflowed |= total > MOST_PATHS;
            };
            backward.for_each(order, levels[level], levels[level + 1], pull);
        }
        return __syncthreads_or(overflowed);
    }

    DEVICE void accumulate(i32 depth, bool logarithms, f64* sums, f64* flows) const {
        f64* squares = sums + forward.csr.rows;
        for (i32 level = depth - 1; level >= !flows; --level) {
            const auto pull = [&](i32 u, i64 arc, i64 end, int lanes) {
                f64 total = 0;
                for (; arc < end; arc += lanes) {
                    const i32 v = forward.csr.target(arc);
                    if (!is_tight(u, forward.length(arc), v)) continue;
                    const f64 share = logarithms ? exp(paths[u] - paths[v]) : paths[u] / paths[v];
                    const f64 flow = share * (1 + dependencies[v]);
                    total += flow;
                    if (flows) atomicAdd(flows + arc, flow);
                }
                total = warp_sum(total, lanes);
                if (u < 0 || (threadIdx.x & (lanes - 1))) return;
                dependencies[u] = total, sums[u] += total, squares[u] += total * total;
            };
            forward.for_each(order, levels[level], levels[level + 1], pull);
            __syncthreads();
        }
    }
};

RECORD Sums {
    f64* totals;
    f64* flows;  // by arc, or null. With them, a source's total includes its own paths
};

// Each block has 5 × rows + 1 integers, 2 × rows reals, and 2 × rows totals of its own.
KERNEL add_dependencies(Lists forward, Lists backward, const i32* sources, i32 num_sources,
                        u64* distances, i32* integers, f64* reals, Sums sums) {
    const i64 n = forward.csr.rows, block = blockIdx.x;
    integers += (5 * n + 1) * block, reals += 2 * n * block;
    const Brandes brandes{forward, backward, distances + n * block, integers, integers + n,
                          integers + 4 * n, reals, reals + n};
    for (i64 i = block; i < num_sources; i += gridDim.x) {
        const i32 count = search(forward, sources + i, 1, brandes.distances, brandes.order,
                                 brandes.work, [](i32, f64) { return true; });
        const i32 depth = forward.csr.weights ? brandes.level_by_arcs(count, brandes.work + 2 * n)
                                              : brandes.level_by_hops(count);
        bool logarithms = false;
        while (brandes.count_paths(depth, logarithms)) logarithms = true;
        brandes.accumulate(depth, logarithms, sums.totals + 2 * n * block, sums.flows);
        for (i64 j = threadIdx.x; j < count; j += BLOCK) brandes.distances[brandes.order[j]] = FAR;
    }
}
