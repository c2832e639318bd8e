// Products of sparse matrices and row-major blocks.
#include "include/row_sums.cuh"

KERNEL multiply(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                bool weighted, const f64* __restrict__ weights, i32 width, i32 team,
                const f64* __restrict__ block, f64* __restrict__ out) {
    const auto term = [&](i64, i64 arc, int column) {
        return (weighted ? weights[arc] : 1.0) * block[(i64)indices[arc] * width + column];
    };
    sum_rows(indptr, 0, rows, width, team, term,
             [&](i64 u, int column, f64 sum) { out[u * width + column] = sum; });
}

KERNEL apply_system(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                    bool weighted, const f64* __restrict__ weights, i32 width, i32 team,
                    const f64* __restrict__ ground, const f64* __restrict__ block,
                    f64* __restrict__ out) {
    const auto term = [&](i64 u, i64 arc, int column) {
        const f64 drop = block[u * width + column] - block[(i64)indices[arc] * width + column];
        return weighted ? weights[arc] * drop : drop;
    };
    sum_rows(indptr, 0, rows, width, team, term, [&](i64 u, int column, f64 sum) {
        out[u * width + column] = ground[u] * block[u * width + column] + sum;
    });
}

// The current from u to v in one column. Both ends compute it, and get opposite signs.
DEVICE f64 current(u64 key, i64 u, i64 v, f64 size, int column) {
    const bool is_set = random_bits(key, min(u, v) << 32 | max(u, v)) >> column & 1;
    return is_set == (u <= v) ? size : -size;
}

KERNEL draw_currents(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                     bool weighted, const f64* __restrict__ weights, i32 width, i32 team,
                     const f64* __restrict__ ground, u64 key, f64* __restrict__ out) {
    const auto term = [&](i64 u, i64 arc, int column) {
        return current(key, u, indices[arc], weighted ? sqrt(weights[arc]) : 1.0, column);
    };
    sum_rows(indptr, 0, rows, width, team, term, [&](i64 u, int column, f64 sum) {
        out[u * width + column] = current(key, u, u, sqrt(ground[u]), column) + sum;
    });
}

// A lane for each column of each pair.
KERNEL measure_pairs(const f64* __restrict__ block, i32 width, const i32* __restrict__ us,
                     const i32* __restrict__ vs, i64 pairs, f64* __restrict__ out) {
    const int column = threadIdx.x & (width - 1), shift = __ffs(width) - 1;
    for (i64 cell = thread_id(); cell - lane_id() < pairs * width; cell += thread_count()) {
        const i64 pair = cell >> shift;
        f64 gap = 0;
        if (pair < pairs)
            gap = block[(i64)us[pair] * width + column] - block[(i64)vs[pair] * width + column];
        const f64 total = warp_sum(gap * gap, width);
        if (pair < pairs && column == 0) out[pair] = total;
    }
}
