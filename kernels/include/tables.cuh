// Comparing two rows of a sketch table. A group of `lanes` lanes (a power of two) shares a pair, so
// neighbouring lanes load neighbouring words and short rows do not leave most of a warp idle.
#pragma once
#include "common.cuh"

// Calls visit(pair, member, real) with whole warps; `member` is the lane's place in its group.
// Past the end `real` is false and `pair` repeats the last, so that loads need no guard.
template <class Visit>
DEVICE void for_each_pair(i64 pairs, int lanes, Visit visit) {
    const int shift = __ffs(lanes) - 1;
    for (i64 slot = thread_id(); (slot - lane_id()) >> shift < pairs; slot += thread_count())
        visit(min(slot >> shift, pairs - 1), lane_id() & (lanes - 1), slot >> shift < pairs);
}

// The sum of score(a, b) over the words of rows u and v, in every lane of the group.
template <class Score>
DEVICE int compare_rows(const u32* table, int words, i32 u, i32 v, int member, int lanes,
                        Score score) {
    const u32 *first = table + (i64)u * words, *second = table + (i64)v * words;
    int sum = 0;
    if (words % 4 == 0) {  // rows are then aligned for 128-bit loads
        for (int i = member; i < words / 4; i += lanes) {
            const uint4 a = __ldg((const uint4*)first + i), b = __ldg((const uint4*)second + i);
            sum += score(a.x, b.x) + score(a.y, b.y) + score(a.z, b.z) + score(a.w, b.w);
        }
    } else {
        for (int i = member; i < words; i += lanes) sum += score(first[i], second[i]);
    }
    return warp_sum(sum, lanes);
}
