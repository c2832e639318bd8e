// One-permutation MinHash; pggpu/backends/contracts/bbit.py defines the registers.
// A member costs one hash and one load, and an atomic only if it raises its register.
#include "include/tables.cuh"

RECORD Registers {
    u32* table;
    i32 words;
    i32 bits;
    u64 key;

    DEVICE u32 level_of(u32 fraction) const {
        const int zeros = __clz(fraction);
        const u32 depth = zeros << 11 | (~(fraction << zeros) >> 20 & 2047);
        if (bits == 16) return depth + 1;
        const u32 fine = min(depth >> 6, 48 + (depth >> 7));
        return min(fine, min(120 + (depth >> 8), 224 + (depth >> 11))) + 1;
    }

    // There is no atomic maximum of a byte, so the word is swapped until it holds the level.
    DEVICE void add(i64 row, i32 id) const {
        const u32 hash = vertex_hash(key, id) << 1, count = words * (32 / bits);
        const u32 bit = __umulhi(hash, count) * bits, offer = level_of(hash * count | 2) << bit % 32;
        u32* word = table + row * words + bit / 32;
        for (u32 held = peek(word);;) {
            const u32 raised = bits == 8 ? __vmaxu4(held, offer) : __vmaxu2(held, offer);
            if (raised == held) return;
            const u32 found = atomicCAS(word, held, raised);
            if (found == held) return;
            held = found;
        }
    }
};

// The table starts as zeros.
KERNEL fill_registers(Sets sets, Registers registers) {
    sets.for_each([&](i64 row, i32 id) { registers.add(row, id); });
}

KERNEL raise_registers(const i32* __restrict__ rows, const i32* __restrict__ ids, i64 count,
                       Registers registers) {
    for (i64 i = thread_id(); i < count; i += thread_count()) registers.add(rows[i], ids[i]);
}

KERNEL sum_levels(const u32* __restrict__ table, i32 rows, i32 words, i32 bits, i32 lanes,
                  const i64* __restrict__ values, i64* __restrict__ sums) {
    for_each_pair(rows, lanes, [&](i64 row, int member, bool real) {
        i64 sum = 0;
        for (int i = member; i < words; i += lanes) {
            const u32 word = table[row * words + i];
            for (int bit = 0; bit < 32; bit += bits) sum += values[word >> bit & ((1 << bits) - 1)];
        }
        sum = warp_sum(sum, lanes);
        if (real && member == 0) sums[row] = sum;
    });
}
