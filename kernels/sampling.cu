// Random arcs, cheap unbiased triangle counts for them, and random diamonds.
// A draw is a chain of scattered loads, so it gets one thread, and their number hides latency.
#include "include/arcs.cuh"

KERNEL draw_arcs(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                 i64 first, i64 count, u64 key, i32* __restrict__ us, i32* __restrict__ vs) {
    for (i64 draw = thread_id(); draw < count; draw += thread_count()) {
        const i64 arc = random_bits(key, first + draw) % indptr[rows];
        us[draw] = row_of(indptr, 0, rows - 1, arc);
        vs[draw] = indices[arc];
    }
}

// A number that is larger for the vertex of higher degree, or of lower index in a tie.
DEVICE i64 standing(const i64* indptr, i32 v) {
    return (indptr[v + 1] - indptr[v]) << 32 | (0x7FFFFFFF - v);
}

// A lane draws, and the warp shares out the probes, since their numbers differ.
KERNEL probe_edges(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                   const i32* __restrict__ us, const i32* __restrict__ vs, i64 first, i64 count,
                   u64 key, i32* __restrict__ estimates) {
    __shared__ i32 hits[BLOCK];
    whole_grid().for_each(count, [&](i64 draw, bool is_drawn) {
        const bool turned = standing(indptr, us[draw]) > standing(indptr, vs[draw]);
        const i32 u = turned ? vs[draw] : us[draw], v = turned ? us[draw] : vs[draw];
        const i64 u_standing = standing(indptr, u);
        const int degree = u_standing >> 32, shift = max(2 * (32 - __clz(degree)) / 3 - 1, 0);
        const int offset = random_bits(key, first + draw) & ((1 << shift) - 1);  // strides of about degree^(2/3)
        const i64 start = indptr[u] + offset;
        hits[threadIdx.x] = 0;
        const u32 probes = is_drawn && offset < degree ? ((degree - offset - 1) >> shift) + 1 : 0;
        for_each_packed(0, probes, [&](i64 probe, int owner, bool real) {
            const auto its = [&](auto value) { return __shfl_sync(ALL_LANES, value, owner); };
            const i32 w = indices[its(start) + (probe << its(shift))], other = its(v);
            const i64 w_standing = standing(indptr, w);
            const bool counts = real & (w_standing > its(u_standing)), is_less = w_standing < standing(indptr, other);
            const Row shorter(indptr, indices, is_less ? w : other);
            if (counts && contains(shorter.items, shorter.size, is_less ? other : w))
                atomicAdd(hits + threadIdx.x - lane_id() + owner, 1);
        });
        __syncwarp();
        if (is_drawn) estimates[draw] = hits[threadIdx.x] << shift;
    });
}

DEVICE i64 below(i64 limit, u64 bits) { return __umul64hi(bits, limit); }

// The index from start..stop-1 whose step in the prefix `sums` holds `target`.
DEVICE i64 step_at(const i64* sums, i64 start, i64 stop, i64 target) {
    return start + lower_bound(sums + start + 1, (i32)(stop - start - 1), target + 1);
}

// A warp's draws have neighbouring strata, so its lanes mostly share i and read the same sectors.
KERNEL draw_diamonds(Csr graph, const i64* __restrict__ sources, i32 num_sources,
                     const i64* __restrict__ centers, const i64* __restrict__ sides, i64 first,
                     i64 count, u64 key, i32* __restrict__ corners, f64* __restrict__ values) {
    const auto pick_arc = [&](i32 u, const i64* sums, u64 bits) -> i64 {
        const i64 start = graph.start(u), stop = graph.stop(u);
        if (!sums) return start + below(stop - start, bits);
        return step_at(sums, start, stop, sums[start] + below(sums[stop] - sums[start], bits));
    };
    const auto is_negative = [&](i64 arc) { return graph.weight(arc) < 0; };
    const i64 total = sources[num_sources], stratum = max(total / count, 1ll);
    const i64* by_weight = graph.weights ? sides : nullptr;
    for (i64 draw = thread_id(); draw < count; draw += thread_count()) {
        const i64 counter = 4 * (first + draw);
        const i64 target = draw * stratum + below(stratum, random_bits(key, counter));
        const i32 i = step_at(sources, 0, num_sources, target < total ? target : target % total);
        const i64 center = pick_arc(i, centers, random_bits(key, counter + 1));
        const i32 k = graph.target(center);
        const i64 onward = pick_arc(k, by_weight, random_bits(key, counter + 2));
        const i64 back = pick_arc(i, by_weight, random_bits(key, counter + 3));
        const i32 j = graph.target(onward), other = graph.target(back);
        const Row closing = graph.row(j);
        const int at = position_of(closing.items, closing.size, other);
        f64 value = at >= 0;
        if (graph.weights && at >= 0) {
            value = graph.weight(graph.start(j) + at);
            if (is_negative(center) ^ is_negative(onward) ^ is_negative(back)) value = -value;
        }
        corners[draw] = i;
        corners[count + draw] = j;
        corners[2 * count + draw] = k;
        corners[3 * count + draw] = other;
        values[draw] = value;
    }
}
