// Building a CSR from arcs: pack each into a key, sort (by CuPy), and drop the repeats.
#include "include/arcs.cuh"
#include "include/selection.cuh"

enum Combine { MAX, MIN, SUM };

// A key is a source and then a target, of `bits` each. A radix sort passes over every byte of a key,
// so keys take one word where they fit it. A dropped loop gets a row past the last, and sorts last.
RECORD Keys {
    u32* words;
    i64 count;
    i32 bits;
    i32 rows;

    DEVICE u64 operator[](i64 i) const { return bits <= 16 ? words[i] : ((const u64*)words)[i]; }
    DEVICE u64 key_of(u64 u, u32 v) const { return u << bits | v; }

    // The first place after i with another key, by galloping.
    DEVICE i64 end_of_run(i64 i) const {
        const u64 key = (*this)[i];
        const auto is_same = [&](i64 at) { return at < count && (*this)[at] == key; };
        i64 step = 1;
        for (; is_same(i + step); step *= 2) i += step;
        while (step /= 2) i += is_same(i + step) ? step : 0;
        return i + 1;
    }

    DEVICE void set(i64 i, u64 key) const {
        if (bits <= 16) words[i] = (u32)key;
        else ((u64*)words)[i] = key;
    }
};

KERNEL pack_arcs(const i32* __restrict__ sources, const i32* __restrict__ targets, bool mirror,
                 bool loops, Keys keys) {
    for (i64 i = thread_id(); i < keys.count; i += thread_count()) {
        const i32 u = sources[i >> mirror], v = targets[i >> mirror];
        const bool is_reversed = mirror & i, is_dropped = u == v && !loops;
        keys.set(i, keys.key_of(is_dropped ? keys.rows : is_reversed ? v : u, is_reversed ? u : v));
    }
}

KERNEL mark_distinct(Keys keys, u32* __restrict__ marks, i32* __restrict__ counts) {
    for (i64 i = thread_id(); i - lane_id() < keys.count; i += thread_count()) {
        const bool is_arc = i < keys.count && keys[i] < keys.key_of(keys.rows, 0);
        mark(marks, counts, i, is_arc && (i == 0 || keys[i] != keys[i - 1]));
    }
}

KERNEL find_rows(Keys keys, const u32* __restrict__ marks, const i64* __restrict__ ends,
                 i64* __restrict__ indptr) {
    const Selection distinct{marks, ends};
    for (i64 u = thread_id(); u <= keys.rows; u += thread_count())
        indptr[u] = distinct.before(lower_bound(keys, keys.count, keys.key_of(u, 0)));
}

// The first of equal keys merges their weights, in input order, so that sums match the CPU's.
KERNEL merge_arcs(Keys keys, const f64* __restrict__ values, bool weighted, i32 combine,
                  const u32* __restrict__ marks, const i64* __restrict__ ends,
                  i32* __restrict__ indices, f64* __restrict__ merged, i32* differed) {
    const Selection distinct{marks, ends};
    for (i64 i = thread_id(); i < keys.count; i += thread_count()) {
        if (!distinct.has(i)) continue;
        const i64 place = distinct.before(i);
        indices[place] = (i32)(keys[i] & (keys.key_of(1, 0) - 1));
        if (!weighted) continue;
        f64 held = values[i];
        bool differs = false;
        const i64 stop = keys.end_of_run(i);  // found first, so that the loads need not wait for it
#pragma unroll 8
        for (i64 j = i + 1; j < stop; ++j) {
            const f64 value = values[j];
            differs |= value != values[i];
            if (combine == SUM) held += value;
            else if (combine == MAX ? value > held : value < held) held = value;
        }
        merged[place] = held;
        if (differs && !peek(differed)) atomicOr(differed, 1);
    }
}

// Where sums are exact in any order, no thread need go through a long run. `sums` starts as zeros.
KERNEL add_arcs(Keys keys, const f64* __restrict__ values, const u32* __restrict__ marks,
                const i64* __restrict__ ends, f64* sums) {
    const Selection distinct{marks, ends};
    whole_grid().for_each(keys.count, [&](i64 i, bool real) {
        const i64 place = distinct.before(i + 1) - 1;
        const Run run((int)place);
        const f64 sum = run.sum(real && keys[i] < keys.key_of(keys.rows, 0) ? values[i] : 0);
        if (run.is_first && sum != 0) atomicAdd(sums + place, sum);
    });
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

KERNEL pack_rows(Csr csr, const i32* __restrict__ names, i64* __restrict__ keys) {
    for_each_arc(csr.indptr, csr.rows, [&](i64 arc, i32 u) { keys[arc] = (i64)u << 32 | names[csr.target(arc)]; });
}

KERNEL copy_runs(const i32* __restrict__ items, const i64* __restrict__ starts,
                 const i64* __restrict__ offsets, i32* __restrict__ copied, i32 runs) {
    for_each_arc(offsets, runs, [&](i64 at, i32 run) { copied[at] = items[starts[run] + at - offsets[run]]; });
}
