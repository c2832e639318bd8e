// The running k least entries of each row, and look-ups in sorted rows.
#include "include/common.cuh"

// A thread for each row: rows are about equally long, and each entry depends on the one before.
// The tables have a column for each row, so neighbouring threads touch neighbouring words.
KERNEL keep_least(const i64* __restrict__ indptr, const i32* __restrict__ ties, i32 rows,
                  const f64* __restrict__ values, i32 k, i32* __restrict__ sizes,
                  f64* __restrict__ least, i32* __restrict__ least_ties, f64* __restrict__ bars) {
    for (i64 u = thread_id(); u < rows; u += thread_count()) {
        int size = sizes[u];
        for (i64 arc = indptr[u]; arc < indptr[u + 1]; ++arc) {
            const f64 value = values[arc];
            const i32 tie = ties[arc];
            const auto beats = [&](i64 slot) {
                const f64 held = least[slot * rows + u];
                return value < held || (value == held && tie < least_ties[slot * rows + u]);
            };
            const bool enters = beats(k - 1);
            bars[arc] = enters ? least[(i64)(k - 1) * rows + u] : -1;
            if (!enters) continue;
            size = min(size + 1, k);
            i64 slot = size - 1;
            for (; slot > 0 && beats(slot - 1); --slot) {
                least[slot * rows + u] = least[(slot - 1) * rows + u];
                least_ties[slot * rows + u] = least_ties[(slot - 1) * rows + u];
            }
            least[slot * rows + u] = value, least_ties[slot * rows + u] = tie;
        }
        sizes[u] = size;
    }
}

KERNEL find_arcs(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                 const i32* __restrict__ us, const i32* __restrict__ vs, i64 pairs,
                 i64* __restrict__ arcs) {
    for (i64 pair = thread_id(); pair < pairs; pair += thread_count()) {
        const Row row(indptr, indices, us[pair]);
        const int at = position_of(row.items, row.size, vs[pair]);
        arcs[pair] = at < 0 ? -1 : indptr[us[pair]] + at;
    }
}
