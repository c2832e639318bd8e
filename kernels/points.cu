// The nearest points to each query, from one block of a float32 matrix product.
// The product only rules points out. Those that it cannot are measured exactly, in float64.
//
// Inputs:     A block of lower bounds from the product, the exact points, and where each scan should
//             start.
// Layout:     A warp keeps one query's nearest points as a sorted list.
// Invariants: A bound never exceeds the true distance, so no nearest point is ruled out.
// Heuristics: A scan starts where near points are likely, so that the list soon rules most out.
#include "include/common.cuh"

constexpr int STEPS_AHEAD = 8;  // whose bounds are loaded together, and mostly passed over together

DEVICE bool precedes(f64 value, i32 point, f64 other, i32 other_point) {
    return value < other || (value == other && (u32)point < (u32)other_point);
}

// The warp puts one entry into a sorted list, moving the later ones up from the top down.
DEVICE void insert(f64* values, i32* points, int k, f64 value, i32 point) {
    for (int top = k - 1; top >= 0; top -= WARP) {
        const int at = top - lane_id();
        const bool yields = at >= 0 && precedes(value, point, values[at], points[at]);
        const bool moves = yields && at > 0 && precedes(value, point, values[at - 1], points[at - 1]);
        const f64 new_value = moves ? values[at - 1] : value;
        const i32 new_point = moves ? points[at - 1] : point;
        const u32 changing = __ballot_sync(ALL_LANES, yields);
        __syncwarp();
        if (yields) values[at] = new_value, points[at] = new_point;
        __syncwarp();
        if (changing != ALL_LANES) return;
    }
}

RECORD Points {
    const f64* coordinates;
    i32 count;
    i32 dimensions;

    DEVICE f64 at(i64 point, int d) const { return __ldg(coordinates + point * dimensions + d); }
};

// A warp for each query. `floors` has, for each query and point, a lower bound on their squared
// distance less the query's `offsets`. The scan starts at `starts`, where near points are likely.
KERNEL select_nearest(const f32* __restrict__ floors, const f64* __restrict__ offsets,
                      Points queries, const i32* __restrict__ starts, Points points, f64 unit,
                      i32 k, f64* squares, i32* nearest) {
    const i64 padded = ((i64)points.count + WARP - 1) / WARP * WARP;
    for (i64 q = warp_id(); q < queries.count; q += warp_count()) {
        f64* values = squares + q * k;
        const i64 start = starts[q] / WARP * WARP;
        f64 bar = values[k - 1];
        const auto point_at = [&](i64 step) { return start + step < padded ? start + step : start + step - padded; };
        const auto is_close = [&](i64 p) {
            return floors[q * points.count + min(p, points.count - 1ll)] <= bar * unit - offsets[q];
        };
        for (i64 step = lane_id(); step < padded; step += WARP) {
            if (step / WARP % STEPS_AHEAD == 0) {
                bool has_any = false;
#pragma unroll
                for (int i = 0; i < STEPS_AHEAD; ++i) has_any |= is_close(point_at(step + i * WARP));
                if (!__ballot_sync(ALL_LANES, has_any)) {
                    step += (STEPS_AHEAD - 1) * WARP;
                    continue;
                }
            }
            const i64 p = point_at(step);
            const bool close = p < points.count && is_close(p);
            f64 square = 0;
            for (int d = 0; close && d < points.dimensions; ++d) {
                const f64 gap = queries.at(q, d) - points.at(p, d);
                square += gap * gap;
            }
            const u32 offers = __ballot_sync(ALL_LANES, close && square <= bar);
            for (u32 left = offers; left; left &= left - 1) {
                const int lane = __ffs(left) - 1;
                const f64 value = __shfl_sync(ALL_LANES, square, lane);
                insert(values, nearest + q * k, k, value, (i32)(p - lane_id() + lane));
            }
            if (offers) bar = values[k - 1];
        }
    }
}
