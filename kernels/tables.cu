// Merging the rows of sketch tables: row i of `other` into row rows[i] of `table`.
#include "include/bottom_k.cuh"
#include "include/tables.cuh"

DEVICE u32 merged(int rule, u32 a, u32 b) {
    if (rule == FILTER) return a | b;
    return rule == BYTES ? __vmaxu4(a, b) : rule == SHORTS ? __vmaxu2(a, b) : min(a, b);
}

// A group of lanes shares a row, in 128-bit loads where its length allows.
KERNEL merge_words(i32 rule, u32* __restrict__ table, const i32* __restrict__ rows,
                   const u32* __restrict__ other, i32 count, i32 words, i32 lanes) {
    for_each_pair(count, lanes, [&](i64 i, int member, bool real) {
        if (!real) return;
        u32* ours = table + (i64)rows[i] * words;
        const u32* theirs = other + i * words;
        if (words % 4 != 0) {
            for (int at = member; at < words; at += lanes)
                ours[at] = merged(rule, ours[at], theirs[at]);
            return;
        }
        for (int at = member; at < words / 4; at += lanes) {
            const uint4 a = ((const uint4*)ours)[at], b = ((const uint4*)theirs)[at];
            ((uint4*)ours)[at] = {merged(rule, a.x, b.x), merged(rule, a.y, b.y),
                                  merged(rule, a.z, b.z), merged(rule, a.w, b.w)};
        }
    });
}

KERNEL merge_smallest(u32* table, const i32* __restrict__ rows, const u32* __restrict__ other,
                      i32 count, i32 k) {
    for (i64 i = warp_id(); i < count; i += warp_count()) {
        u32* ours = table + (i64)rows[i] * k;
        Best<u32>{ours, k, NO_HASH, lower_bound(ours, k, NO_HASH)}.merge(other + i * k);
    }
}
