// Intersections of sorted rows, for arbitrary pairs.
//
// The members of the shorter row are looked for in the longer, by a thread, a warp or a block. A
// dense row answers from its bit row, in one load. Otherwise a search gallops from where the last
// one ended, which for rows of like length is a merge; a block starts from pivots in shared memory.
//
// Inputs:     Sorted rows, and pairs of them in any order, with weights for sums.
// Layout:     Three bins of pair numbers. A bit row has a bit for every vertex.
// Invariants: A pair is in one bin, and its result is written at its own place.
// Heuristics: THREAD_MOST and WARP_MOST choose the team. The host makes bit rows only for counts of
//             many pairs.
#include "include/arcs.cuh"
#include "include/bins.cuh"

constexpr int THREAD_MOST = 16, WARP_MOST = 1024;  // members of the shorter row
constexpr int PIVOTS = 1024;

struct RowPair {
    i32 short_vertex, long_vertex;
    Row shorter, longer;

    DEVICE RowPair(const i64* indptr, const i32* indices, i32 u, i32 v)
        : short_vertex(indptr[u + 1] - indptr[u] <= indptr[v + 1] - indptr[v] ? u : v),
          long_vertex(short_vertex ^ u ^ v),
          shorter(indptr, indices, short_vertex),
          longer(indptr, indices, long_vertex) {}
};

// What a common member adds, given its arcs in the two rows.
struct Count {
    typedef i32 Value;
    const i32* slots;
    int words;
    const u32* bits;

    DEVICE const u32* bit_row(i32 u) const {
        return words && slots[u] >= 0 ? bits + (i64)slots[u] * words : nullptr;
    }
    DEVICE i32 operator()(const i32*, const i32*) const { return 1; }
};

enum Summand { MEMBER, PRODUCT, LESSER };  // the member's own weight, or something of its two arcs'

struct Sum {
    typedef f64 Value;
    const i32* indices;
    i32 summand;
    const f64* weights;

    DEVICE const u32* bit_row(i32) const { return nullptr; }
    DEVICE f64 operator()(const i32* a, const i32* b) const {
        if (summand == MEMBER) return weights[*a];
        const f64 first = weights[a - indices], second = weights[b - indices];
        return summand == PRODUCT ? first * second : min(first, second);
    }
};

// The first position from `at` whose member is not below `target`, or else the last.
DEVICE int gallop(Row row, int at, int reach, i32 target) {
    while (reach < row.size - at && row.items[at + reach - 1] < target) {
        at += reach;
        reach = min(reach, row.size / 2) * 2;
    }
    return at + lower_bound(row.items + at, min(reach, row.size - at) - 1, target);
}

// This thread's share of one pair, among TEAM threads. A block must call it together.
template <int TEAM, class Term>
DEVICE typename Term::Value share_of(RowPair rows, Term term) {
    const Row shorter = rows.shorter, longer = rows.longer;
    const int member = threadIdx.x % TEAM;
    typename Term::Value sum = 0;
    if (const u32* bits = term.bit_row(rows.long_vertex)) {
        for (i64 i = member; i < shorter.size; i += TEAM) sum += has_bit(bits, shorter.items[i]);
    } else if constexpr (TEAM == BLOCK) {
        __shared__ i32 pivots[PIVOTS];
        const int stride = (longer.size - 1) / PIVOTS + 1, used = (longer.size - 1) / stride + 1;
        for (int i = member; i < used; i += BLOCK) pivots[i] = longer.items[i * stride];
        __syncthreads();
        for (i64 i = member; i < shorter.size; i += BLOCK) {
            const i32 w = shorter.items[i];
            const int start = max(lower_bound(pivots, used, w + 1) - 1, 0) * stride;
            const int at = position_of(longer.items + start, min(stride, longer.size - start), w);
            if (at >= 0) sum += term(shorter.items + i, longer.items + start + at);
        }
    } else if (shorter.size) {
        const int gap = min(longer.size / shorter.size, 1 << 24) * TEAM;  // between two finds
        for (int i = member, at = 0; i < shorter.size; i += TEAM) {
            const i32 w = shorter.items[i];
            at = gallop(longer, at, gap, w);
            if (longer.items[at] == w) sum += term(shorter.items + i, longer.items + at);
        }
    }
    return sum;
}

template <int TEAM, class Term>
DEVICE void reduce_pairs(const i64* indptr, const i32* indices, Term term, const i32* us,
                         const i32* vs, const i32* pairs, i32 count, typename Term::Value* out) {
    for (i64 item = TEAM == WARP ? dealt_warp() : thread_id() / TEAM; item < count; item += thread_count() / TEAM) {
        const i32 pair = pairs[item];
        auto sum = share_of<TEAM>(RowPair(indptr, indices, us[pair], vs[pair]), term);
        if constexpr (TEAM == WARP) sum = warp_sum(sum);
        if constexpr (TEAM == BLOCK) sum = block_sum(sum);  // also holds back the next pivots
        if (threadIdx.x % TEAM == 0) out[pair] = sum;
    }
}

KERNEL bin_pairs(const i64* __restrict__ indptr, const i32* __restrict__ us,
                 const i32* __restrict__ vs, i32 pairs, i32* __restrict__ bins,
                 i32* __restrict__ bin_sizes) {
    fill_bins(bins, bin_sizes, pairs, [&](i64 pair) {
        const i32 u = us[pair], v = vs[pair];
        const i64 size = min(indptr[u + 1] - indptr[u], indptr[v + 1] - indptr[v]);
        return size <= THREAD_MOST ? THREAD_BIN : size <= WARP_MOST ? WARP_BIN : BLOCK_BIN;
    });
}

KERNEL fill_bit_rows(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                     const i32* __restrict__ slots, i32 words, u32* __restrict__ bits) {
    for_each_arc(indptr, rows, [&](i64 arc, i32 u) {
        const i32 w = indices[arc];
        if (slots[u] >= 0) atomicOr(bits + (i64)slots[u] * words + w / 32, 1u << w % 32);
    });
}

KERNEL list_by_warp(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                    const i32* __restrict__ us, const i32* __restrict__ vs, i64 pairs,
                    const i64* __restrict__ offsets, i32* __restrict__ members) {
    for (i64 pair = warp_id(); pair < pairs; pair += warp_count()) {
        const RowPair rows(indptr, indices, us[pair], vs[pair]);
        i64 written = offsets[pair];
        for (i64 i = lane_id(); written < offsets[pair + 1]; i += WARP) {
            const i32 w = i < rows.shorter.size ? rows.shorter.items[i] : -1;
            const bool common = contains(rows.longer.items, rows.longer.size, w);
            const u32 finders = __ballot_sync(ALL_LANES, common);
            if (common) members[written + lanes_before(finders)] = w;
            written += __popc(finders);
        }
    }
}

KERNEL count_by_thread(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                       const i32* __restrict__ slots, i32 words, const u32* __restrict__ bits,
                       const i32* us, const i32* vs, const i32* pairs, const i32* count, i32* out) {
    reduce_pairs<1>(indptr, indices, Count{slots, words, bits}, us, vs, pairs, *count, out);
}

KERNEL count_by_warp(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                     const i32* __restrict__ slots, i32 words, const u32* __restrict__ bits,
                     const i32* us, const i32* vs, const i32* pairs, const i32* count, i32* out) {
    reduce_pairs<WARP>(indptr, indices, Count{slots, words, bits}, us, vs, pairs, *count, out);
}

KERNEL count_by_block(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                      const i32* __restrict__ slots, i32 words, const u32* __restrict__ bits,
                      const i32* us, const i32* vs, const i32* pairs, const i32* count, i32* out) {
    reduce_pairs<BLOCK>(indptr, indices, Count{slots, words, bits}, us, vs, pairs, *count, out);
}

KERNEL sum_by_thread(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                     i32 summand, const f64* __restrict__ weights,
                     const i32* us, const i32* vs, const i32* pairs, const i32* count, f64* out) {
    reduce_pairs<1>(indptr, indices, Sum{indices, summand, weights}, us, vs, pairs, *count, out);
}

KERNEL sum_by_warp(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                   i32 summand, const f64* __restrict__ weights,
                   const i32* us, const i32* vs, const i32* pairs, const i32* count, f64* out) {
    reduce_pairs<WARP>(indptr, indices, Sum{indices, summand, weights}, us, vs, pairs, *count, out);
}

KERNEL sum_by_block(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                    i32 summand, const f64* __restrict__ weights,
                    const i32* us, const i32* vs, const i32* pairs, const i32* count, f64* out) {
    reduce_pairs<BLOCK>(indptr, indices, Sum{indices, summand, weights}, us, vs, pairs, *count, out);
}
