// Adaptive sketches: rows of sorted hashes in Elias-Fano code.
// pggpu/sketches/adaptive.py has the format.
//
// Inputs:     Rows of sorted hashes; then the table, and pairs of rows.
// Layout:     A row has its values' low bits, and then their high bits in unary, in one string of
//             bits.
// Invariants: The table starts as zeros. A row's place and precision follow from the offsets alone.
// Heuristics: The rows that pairs use are decoded once, a warp to each, and the look-ups are shared
//             out by value.
#include "include/arcs.cuh"
#include "include/row_sums.cuh"

struct Shape {
    i64 start;  // the row's first bit
    int size, high, low;

    DEVICE Shape(const i64* indptr, i64 u, int bits, int hash_bits)
        : start(bits * indptr[u] + (2 * bits - 1) * u), size((int)(indptr[u + 1] - indptr[u])) {
        high = max(31 - __clz(size), 0);
        const i64 spare = (i64)bits * size + 2 * bits - 1 - size - (1ll << high);
        low = (int)(spare / max(size, 1));
        high = min(high + (spare - (i64)low * size >= 1ll << high), hash_bits);
        low = min(low, hash_bits - high);
    }

    DEVICE int precision() const { return high + low; }
    DEVICE i64 low_bits_of(int i) const { return start + (i64)i * low; }
    DEVICE i64 high_bits() const { return low_bits_of(size); }
};

DEVICE void write_bits(u32* table, i64 position, u64 value) {
    value <<= position % 32;
    if ((u32)value) atomicOr(table + position / 32, (u32)value);
    if (value >> 32) atomicOr(table + position / 32 + 1, (u32)(value >> 32));
}

// `table` starts as zeros.
KERNEL encode_rows(const i64* __restrict__ indptr, const i32* __restrict__ hashes, i32 rows,
                   i32 bits, i32 hash_bits, u32* __restrict__ table) {
    for_each_arc(indptr, rows, [&](i64 arc, i32 u) {
        const Shape row(indptr, u, bits, hash_bits);
        const int i = (int)(arc - indptr[u]);
        const u32 kept = hashes[arc] >> (hash_bits - row.precision());
        write_bits(table, row.low_bits_of(i), kept & ((1u << row.low) - 1));
        write_bits(table, row.high_bits() + (kept >> row.low) + i, 1);
    });
}

// Up to 32 bits. A word is read only if it holds some of them.
DEVICE u32 read_bits(const u32* table, i64 position, int count) {
    const int skipped = position & 31;
    u64 bits = count ? table[position >> 5] : 0;
    if (skipped + count > 32) bits |= (u64)table[(position >> 5) + 1] << 32;
    return bits >> skipped & ((1ull << count) - 1);
}

// The place of the set bit that has `rank` others below it.
DEVICE int select_bit(u32 word, int rank) {
    int place = 0;
#pragma unroll
    for (int half = 16; half > 0; half >>= 1)
        place += __popc(word << (32 - place - half)) <= rank ? half : 0;
    return place;
}

RECORD Code {
    const u32* table;
    const i64* indptr;
    i32 bits;  // for each member
    i32 hash_bits;
};

// Plain values, with zeros for the bits that were not kept. Rows that no pair uses are empty.
RECORD Decoded {
    const i64* indptr;
    u32* values;
    i32* precisions;
};

// A warp takes a row. Each lane brings a word of the high bits, and then each finishes one value.
KERNEL decode_rows(Code code, const i32* __restrict__ used, i32 count, Decoded out) {
    for (i64 at = warp_id(); at < count; at += warp_count()) {
        const Shape row(code.indptr, used[at], code.bits, code.hash_bits);
        u32* values = out.values + out.indptr[used[at]];
        if (lane_id() == 0) out.precisions[used[at]] = row.precision();
        const i64 length = row.size + (1ll << row.high) - 1;
        for (i64 done = 0, base = 0; done < row.size; base += WARP * 32) {
            const i64 own = base + lane_id() * 32;
            const u32 word = read_bits(code.table, row.high_bits() + own, (int)max(min(length - own, 32ll), 0ll));
            const int through = warp_scan(__popc(word)), before = through - __popc(word);
            for_each_packed(done + before, __popc(word), [&](i64 i, int owner, bool real) {
                const int rank = (int)(i - done) - __shfl_sync(ALL_LANES, before, owner);
                const int bit = owner * 32 + select_bit(__shfl_sync(ALL_LANES, word, owner), rank);
                const u32 low = read_bits(code.table, row.low_bits_of((int)i), row.low);
                const u32 value = (u32)(base + bit - i) << row.low | low;
                if (real) values[i] = value << (code.hash_bits - row.precision());
            });
            done += __shfl_sync(ALL_LANES, through, WARP - 1);
        }
    }
}

RECORD Pairs {
    Listed firsts;  // with the weights, if any
    const i32* seconds;
    const i32* spare_bits;  // that the two rows do not both keep
};

// Every value of a pair's first row is looked up in its second.
KERNEL match_rows(Pairs pairs, Decoded rows, Relay relay, f64* __restrict__ matches) {
    const Listed& firsts = pairs.firsts;
    const auto terms_of = [&](i32 pair, int) {
        const i32 u = firsts.vertices[pair], v = pairs.seconds[pair];
        const u32 *ours = rows.values + rows.indptr[u] - firsts.offsets[pair];
        const u32 *theirs = rows.values + rows.indptr[v], spare = (1u << pairs.spare_bits[pair]) - 1;
        const int size = (int)(rows.indptr[v + 1] - rows.indptr[v]);
        return [=, shift = firsts.shift(pair), &csr = firsts.csr](i64 place) {
            const u32 low = ours[place] & ~spare, high = low | spare;
            const int at = lower_bound(theirs, size, low);
            int count = at < size && theirs[at] <= high;
            if (at + 1 < size && theirs[at + 1] <= high) count = lower_bound(theirs + at, size - at, high + 1);
            return csr.weights ? count * csr.weight(place + shift) : count;
        };
    };
    sum_rows<f64>(firsts.offsets, 0, firsts.count, relay, terms_of,
                  [&](i32 pair, int, f64 sum) { matches[pair] = sum; });
}
