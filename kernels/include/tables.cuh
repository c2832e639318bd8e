// Comparing two rows of a sketch table. A group of `lanes` lanes (a power of two) shares a pair, so
// neighbouring lanes load neighbouring words and short rows do not leave most of a warp idle.
#pragma once
#include "arcs.cuh"

enum Layout { FILTER, BYTES, SHORTS, HASHES, BOTTOM };  // as in contracts/tables.py

// The lists that a table is built from.
RECORD Sets {
    Listed rows;
    const i32* ids;  // or null, to hash the vertices themselves

    DEVICE i32 id_of(i32 v) const { return ids ? __ldg(ids + v) : v; }

    // Calls visit(row, id) for every member, with the work spread by member.
    template <class Visit>
    DEVICE void for_each(Visit visit) const {
        rows.for_each([&](i64, i64 arc, i32 row, bool real) {
            if (real) visit(row, id_of(rows.csr.target(arc)));
        });
    }
};

// One lane's share of the sum of score(a, b) over the words of rows u and v.
template <class Score>
DEVICE auto share_of_rows(const u32* table, int words, i32 u, i32 v, int member, int lanes,
                          Score score) {
    const u32 *first = table + (i64)u * words, *second = table + (i64)v * words;
    decltype(score(0u, 0u)) sum = 0;
    if (words % 4 == 0) {  // rows are then aligned for 128-bit loads
        for (int i = member; i < words / 4; i += lanes) {
            const uint4 a = __ldg((const uint4*)first + i), b = __ldg((const uint4*)second + i);
            sum += score(a.x, b.x) + score(a.y, b.y) + score(a.z, b.z) + score(a.w, b.w);
        }
    } else {
        for (int i = member; i < words; i += lanes)
            sum += score(__ldg(first + i), __ldg(second + i));
    }
    return sum;
}

// The whole sum, in every lane of the group.
template <class Score>
DEVICE int compare_rows(const u32* table, int words, i32 u, i32 v, int member, int lanes,
                        Score score) {
    return warp_sum(share_of_rows(table, words, u, v, member, lanes, score), lanes);
}
