// MinHash rows: the minimum under each of k hashes, or the k smallest values of one hash.
#include "include/arcs.cuh"
#include "include/bottom_k.cuh"
#include "include/tables.cuh"

constexpr int ARCS_PER_PIECE = 64;
constexpr int ROW_COST = 32;  // of a bottom-k row, in arcs

// A thread takes one hash over one piece of the arcs, and merges its minima into the table.
// Neighbouring threads take neighbouring hashes: they share their loads and their atomics coalesce.
// The table starts filled with NO_HASH.
KERNEL take_minima(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                   const u64* __restrict__ keys, i32 k, u32* __restrict__ table) {
    const i64 arcs = indptr[rows];
    for (i64 task = thread_id(); task / k * ARCS_PER_PIECE < arcs; task += thread_count()) {
        const int slot = task % k;
        const u64 key = keys[slot];
        i64 arc = task / k * ARCS_PER_PIECE;
        const i64 end = min(arc + ARCS_PER_PIECE, arcs);
        const i32 last = row_of(indptr, 0, rows - 1, end - 1);
        for (i32 u = 0; arc < end;) {
            u = row_of(indptr, u, last, arc);
            u32 least = NO_HASH;
            for (const i64 stop = min(indptr[u + 1], end); arc < stop; ++arc)
                least = min(least, vertex_hash(key, indices[arc]));
            atomicMin(table + (i64)u * k + slot, least);
        }
    }
}

KERNEL match_minima(const u32* __restrict__ table, i32 k, i32 lanes, const i32* __restrict__ us,
                    const i32* __restrict__ vs, i64 pairs, i32* __restrict__ matches) {
    const auto agree = [](u32 a, u32 b) { return (int)(a == b && a != NO_HASH); };
    for_each_pair(pairs, lanes, [&](i64 pair, int member, bool real) {
        const int count = compare_rows(table, k, us[pair], vs[pair], member, lanes, agree);
        if (real && member == 0) matches[pair] = count;
    });
}

KERNEL keep_smallest(Csr csr, u64 key, Keepers keepers, u32* __restrict__ table) {
    const auto fill = [&](Part part, Best<u32>& best) {
        best.clear();
        for (u32 i = lane_id(); i - lane_id() < part.size; i += WARP) {
            const u32 hash = vertex_hash(key, csr.target(part.start + min(i, part.size - 1)));
            best.offer(i < part.size ? hash : NO_HASH);
        }
    };
    keepers.keep(csr.indptr, csr.rows, ROW_COST, fill,
                 [&](i64 u, const Best<u32>& best) { best.copy_to(table + u * best.k); });
}

KERNEL overlap_smallest(const u32* __restrict__ table, i32 k, i32 lanes,
                        const i64* __restrict__ indptr, const i32* __restrict__ us,
                        const i32* __restrict__ vs, i64 pairs, i32* __restrict__ shared,
                        i32* __restrict__ seen) {
    for_each_pair(pairs, lanes, [&](i64 pair, int member, bool real) {
        const i64 u = us[pair], v = vs[pair];
        const int a = (int)(indptr[u + 1] - indptr[u]), b = (int)(indptr[v + 1] - indptr[v]);
        const u64 share = share_of_overlap(table + u * k, a, table + v * k, b, k, member, lanes);
        const u64 counts = warp_sum(share, lanes);
        if (real && member == 0) shared[pair] = (i32)counts, seen[pair] = (i32)(counts >> 32);
    });
}
