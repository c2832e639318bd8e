// Bloom filters of rows, and the popcounts from which their intersections are estimated.
//
// Inputs:     Sets, or members to add, and a key for each hash; then pairs of rows.
// Layout:     A row of 32-bit words for each set, which a group of lanes reads together.
// Invariants: Bits are only ever set, so the order of the members does not matter.
// Heuristics: A bit is read before it is set, to spare atomics. Histograms gather in shared memory
//             first.
#include "include/tables.cuh"

constexpr int SHARED_BINS = 4096;

DEVICE u32 bit_of(u64 key, i32 v, int words) {
    return __umulhi(vertex_hash(key, v) << 1, 32 * words);
}

// Reading first spares the atomics of a filter that is filling up.
DEVICE void add_member(u32* filter, int words, const u64* keys, int hashes, i32 id) {
    for (int h = 0; h < hashes; ++h) {
        const u32 bit = bit_of(keys[h], id, words), mask = 1u << bit % 32;
        if (!(peek(filter + bit / 32) & mask)) atomicOr(filter + bit / 32, mask);
    }
}

// `table` starts as zeros.
KERNEL fill_filters(Sets sets, const u64* __restrict__ keys, i32 hashes, i32 words, u32* table) {
    sets.for_each([&](i64 row, i32 id) {
        add_member(table + row * words, words, keys, hashes, id);
    });
}

KERNEL add_members(const i32* __restrict__ rows, const i32* __restrict__ ids, i64 count,
                   const u64* __restrict__ keys, i32 hashes, i32 words, u32* table) {
    for (i64 i = thread_id(); i < count; i += thread_count())
        add_member(table + (i64)rows[i] * words, words, keys, hashes, ids[i]);
}

// Calls use(pair, popcount) once for each pair.
template <class Use>
DEVICE void for_each_popcount(const u32* table, int words, int lanes, const i32* us, const i32* vs,
                              i64 pairs, bool unite, Use use) {
    const u32 either = unite ? ~0u : 0u;  // the majority of a, b and this is a | b or a & b
    const auto ones = [=](u32 a, u32 b) { return __popc((a & b) | ((a | b) & either)); };
    for_each_pair(pairs, lanes, [&](i64 pair, int member, bool real) {
        const int popcount = compare_rows(table, words, us[pair], vs[pair], member, lanes, ones);
        if (real && member == 0) use(pair, popcount);
    });
}

KERNEL compare_filters(const u32* __restrict__ table, i32 words, i32 lanes,
                       const i32* __restrict__ us, const i32* __restrict__ vs, i64 pairs,
                       bool unite, i32* __restrict__ popcounts) {
    for_each_popcount(table, words, lanes, us, vs, pairs, unite,
                      [&](i64 pair, int popcount) { popcounts[pair] = popcount; });
}

// Each block counts in shared memory and adds its histogram to the total once.
KERNEL histogram_filters(const u32* __restrict__ table, i32 words, i32 lanes,
                         const i32* __restrict__ us, const i32* __restrict__ vs, i64 pairs,
                         bool unite, u64* __restrict__ histogram) {
    __shared__ u32 counts[SHARED_BINS];
    const int bins = min(32 * words + 1, SHARED_BINS);
    for (int bin = threadIdx.x; bin < bins; bin += BLOCK) counts[bin] = 0;
    __syncthreads();
    for_each_popcount(table, words, lanes, us, vs, pairs, unite, [&](i64, int popcount) {
        if (popcount < SHARED_BINS) atomicAdd(counts + popcount, 1u);
        else atomicAdd(histogram + popcount, 1ull);
    });
    __syncthreads();
    for (int bin = threadIdx.x; bin < bins; bin += BLOCK)
        if (counts[bin]) atomicAdd(histogram + bin, (u64)counts[bin]);
}

KERNEL probe_filters(const u32* __restrict__ table, i32 words, const u64* __restrict__ keys,
                     i32 hashes, Sets sets, const f64* __restrict__ weights,
                     const i32* __restrict__ us, const i32* __restrict__ vs, i64 pairs,
                     f64* __restrict__ sums) {
    for (i64 pair = warp_id(); pair < pairs; pair += warp_count()) {
        const i32 u = us[pair];
        const u32* filter = table + (i64)vs[pair] * words;
        f64 sum = 0;
        for (i64 arc = sets.rows.csr.start(u) + lane_id(); arc < sets.rows.csr.stop(u); arc += WARP) {
            const i32 w = sets.rows.csr.target(arc);
            bool passes = true;
            for (int h = 0; h < hashes && passes; ++h)
                passes = has_bit(filter, bit_of(keys[h], sets.id_of(w), words));
            if (passes) sum += weights[w];
        }
        sum = warp_sum(sum);
        if (lane_id() == 0) sums[pair] = sum;
    }
}
