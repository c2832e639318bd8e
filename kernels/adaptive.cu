// Adaptive sketches: rows of sorted hashes in Elias-Fano code.
// pggpu/sketches/adaptive.py has the format.
#include "include/arcs.cuh"
#include "include/tables.cuh"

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

// Reads a row's values in order, cut to their first `precision` bits.
struct Cursor {
    static constexpr u32 END = ~0u;
    const u32* table;
    Shape row;
    int shift, index = 0;
    i64 bit;  // in the high bits, at or before value number `index`
    u32 cell = 0;

    DEVICE Cursor(const u32* table, Shape row, int precision)
        : table(table), row(row), shift(row.precision() - precision), bit(row.high_bits()) {
        load();
    }

    DEVICE void load() {
        cell = END;
        if (index >= row.size) return;
        while (!(table[bit / 32] >> bit % 32)) bit += 32 - bit % 32;
        bit += __ffs(table[bit / 32] >> bit % 32) - 1;
        const i64 at = row.low_bits_of(index);
        u64 low = table[at / 32];
        if (at % 32 + row.low > 32) low |= (u64)table[at / 32 + 1] << 32;
        const u32 high = (u32)(bit - row.high_bits() - index);
        cell = (high << row.low | ((u32)(low >> at % 32) & ((1u << row.low) - 1))) >> shift;
    }

    DEVICE void next() {
        ++index, ++bit;
        load();
    }

    // Moves to the first cell that is not below `target`, skipping whole words by popcount.
    DEVICE void seek(u32 target) {
        if (cell >= target) return;
        const i64 high = ((i64)target << shift) >> row.low;
        while (index < row.size) {
            const int ones = __popc(table[bit / 32] >> bit % 32);
            const i64 boundary = bit + 32 - bit % 32;
            if (boundary - row.high_bits() - (index + ones) >= high) break;
            index += ones, bit = boundary;
        }
        load();
        while (cell < target) next();
    }
};

RECORD Code {
    i32 bits;  // for each member
    i32 hash_bits;
};

// A group of lanes shares a pair, each lane taking an equal stretch of the cells.
KERNEL match_rows(const u32* __restrict__ table, Csr rows, Code code, i32 lanes,
                  const i32* __restrict__ us, const i32* __restrict__ vs, i64 pairs,
                  f64* __restrict__ matches, i32* __restrict__ precisions) {
    for_each_pair(pairs, lanes, [&](i64 pair, int member, bool real) {
        const Shape short_row(rows.indptr, us[pair], code.bits, code.hash_bits);
        const Shape long_row(rows.indptr, vs[pair], code.bits, code.hash_bits);
        const i64 first_arc = rows.start(us[pair]);
        const int precision = min(short_row.precision(), long_row.precision());
        const u32 stop = ((i64)(member + 1) << precision) / lanes;
        Cursor mine(table, short_row, precision), theirs(table, long_row, precision);
        f64 total = 0;
        for (mine.seek(((i64)member << precision) / lanes); mine.cell < stop;) {
            const u32 cell = mine.cell;
            int others = 0;
            for (theirs.seek(cell); theirs.cell == cell; theirs.next()) ++others;
            for (; mine.cell == cell; mine.next())
                if (others)
                    total += others * (rows.weights ? rows.weight(first_arc + mine.index) : 1);
        }
        total = warp_sum(total, lanes);
        if (real && member == 0) matches[pair] = total, precisions[pair] = precision;
    });
}
