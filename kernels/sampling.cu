// Random arcs, and cheap unbiased triangle counts for them.
// A draw is a chain of scattered loads, so it gets one thread and latency is hidden by their number.
#include "arcs.cuh"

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

KERNEL probe_edges(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                   const i32* __restrict__ us, const i32* __restrict__ vs, i64 first, i64 count,
                   u64 key, i32* __restrict__ estimates) {
    for (i64 draw = thread_id(); draw < count; draw += thread_count()) {
        const bool turned = standing(indptr, us[draw]) > standing(indptr, vs[draw]);
        const i32 u = turned ? vs[draw] : us[draw], v = turned ? us[draw] : vs[draw];
        const i64 u_standing = standing(indptr, u), v_standing = standing(indptr, v);
        const Row mine(indptr, indices, u);
        const int stride = 1 << max(2 * (32 - __clz(mine.size)) / 3 - 1, 0);  // about degree^(2/3)

        int hits = 0;
        for (i64 at = random_bits(key, first + draw) & (stride - 1); at < mine.size; at += stride) {
            const i32 w = mine.items[at];
            const i64 w_standing = standing(indptr, w);
            if (w_standing <= u_standing) continue;
            const Row shorter(indptr, indices, w_standing < v_standing ? w : v);
            hits += contains(shorter.items, shorter.size, w_standing < v_standing ? v : w);
        }
        estimates[draw] = hits * stride;
    }
}
