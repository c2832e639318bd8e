// MinHash rows: the minimum under each of k hashes, or the k smallest values of one hash.
//
// Inputs:     Rows and hash keys; then a table, and pairs of its rows.
// Layout:     K words for each set, with NO_HASH in the unused ones. A set's witnesses fill one
//             sector.
// Invariants: Minima only fall and witnesses only rise, so the order of the members does not matter.
// Heuristics: Minima are taken over pieces of ARCS_PER_PIECE arcs, so that a hub is shared out.
#include "include/arcs.cuh"
#include "include/bottom_k.cuh"
#include "include/tables.cuh"
#include "include/witnesses.cuh"

constexpr int ARCS_PER_PIECE = 64;
constexpr int ROW_COST = 32;  // of a bottom-k row, in arcs
constexpr u64 UNWITNESSED = ~0ull;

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

KERNEL offer_witnesses(u64* witnesses, u64 key, const i32* __restrict__ rows,
                       const u64* __restrict__ members, i64 count) {
    for (i64 i = thread_id(); i < count; i += thread_count())
        offer_witness(witnesses + (i64)rows[i] * WITNESSES, random_bits(key, members[i]));
}

// A row is one sector, which two 128-bit loads bring into registers.
struct Witnesses {
    u64 hashes[WITNESSES];

    DEVICE Witnesses(const u64* table, i64 row) {
#pragma unroll
        for (int i = 0; i < WITNESSES / 2; ++i) {
            const uint4 two = __ldg((const uint4*)(table + row * WITNESSES) + i);
            hashes[2 * i] = (u64)two.y << 32 | two.x, hashes[2 * i + 1] = (u64)two.w << 32 | two.z;
        }
    }
};

KERNEL compare_witnesses(const u64* __restrict__ witnesses, const i32* __restrict__ us,
                         const i32* __restrict__ vs, i64 pairs, i32* __restrict__ counts) {
    for (i64 pair = thread_id(); pair < pairs; pair += thread_count()) {
        const Witnesses ours(witnesses, us[pair]), theirs(witnesses, vs[pair]);
        // From here up, both rows list every member of their sets.
        const u64 reach = max(max(ours.hashes[WITNESSES - 1], theirs.hashes[WITNESSES - 1]), 1ull);
        int shared = 0, first = 0, second = 0;
#pragma unroll
        for (int i = 0; i < WITNESSES; ++i) {
            first += ours.hashes[i] >= reach, second += theirs.hashes[i] >= reach;
#pragma unroll
            for (int j = 0; j < WITNESSES; ++j)
                shared += ours.hashes[i] == theirs.hashes[j] && ours.hashes[i] >= reach;
        }
        if (reach == UNWITNESSED) shared = first = second = 0;
        counts[pair] = shared;
        counts[pairs + pair] = first - shared;
        counts[2 * pairs + pair] = second - shared;
    }
}
