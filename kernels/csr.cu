// Building a CSR from arcs: pack each into a 64-bit key, sort (by CuPy), and drop the repeats.
#include "include/arcs.cuh"
#include "include/selection.cuh"

enum Combine { MAX, MIN, SUM };

// A loop gets the key of a row past the last, and so sorts to the end.
KERNEL pack_arcs(const i32* __restrict__ sources, const i32* __restrict__ targets, i64 count,
                 i32 rows, bool mirror, i64* __restrict__ keys) {
    for (i64 i = thread_id(); i < count << mirror; i += thread_count()) {
        const i64 u = sources[i >> mirror], v = targets[i >> mirror];
        keys[i] = u == v ? (i64)rows << 32 : mirror && (i & 1) ? v << 32 | u : u << 32 | v;
    }
}

KERNEL mark_distinct(const i64* __restrict__ keys, i64 count, i32 rows, u32* __restrict__ marks,
                     i32* __restrict__ counts) {
    for (i64 i = thread_id(); i - lane_id() < count; i += thread_count())
        mark(marks, counts, i,
             i < count && keys[i] >> 32 < rows && (i == 0 || keys[i] != keys[i - 1]));
}

KERNEL find_rows(const i64* __restrict__ keys, i64 count, i32 rows, const u32* __restrict__ marks,
                 const i64* __restrict__ ends, i64* __restrict__ indptr) {
    const Selection distinct{marks, ends};
    for (i64 u = thread_id(); u <= rows; u += thread_count())
        indptr[u] = distinct.before(lower_bound(keys, count, u << 32));
}

// The first of equal keys merges their weights, in input order, so that sums match the CPU's.
KERNEL merge_arcs(const i64* __restrict__ keys, const f64* __restrict__ values, i64 count,
                  bool weighted, i32 combine, const u32* __restrict__ marks,
                  const i64* __restrict__ ends, i32* __restrict__ indices, f64* __restrict__ merged,
                  i32* differed) {
    const Selection distinct{marks, ends};
    for (i64 i = thread_id(); i < count; i += thread_count()) {
        if (!distinct.has(i)) continue;
        const i64 key = keys[i], place = distinct.before(i);
        indices[place] = (i32)key;
        if (!weighted) continue;
        f64 held = values[i];
        bool differs = false;
        for (i64 j = i + 1; j < count && keys[j] == key; ++j) {
            const f64 value = values[j];
            differs |= value != values[i];
            if (combine == SUM) held += value;
            else if (combine == MAX ? value > held : value < held) held = value;
        }
        merged[place] = held;
        if (differs && !peek(differed)) atomicOr(differed, 1);
    }
}

KERNEL arc_sources(const i64* __restrict__ indptr, i32 rows, i32* __restrict__ sources) {
    for_each_arc(indptr, rows, [&](i64 arc, i32 u) { sources[arc] = u; });
}

KERNEL count_later(Csr graph, i32* __restrict__ counts) {
    for (i64 u = thread_id(); u < graph.rows; u += thread_count()) {
        const Row own = graph.row(u);
        counts[u] = own.size - lower_bound(own.items, own.size, (i32)u);
    }
}
