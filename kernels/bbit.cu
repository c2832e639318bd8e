// One-permutation MinHash; pggpu/backends/contracts/bbit.py defines the registers.
// A member costs one hash and one load, and an atomic only if it raises its register.
#include "include/registers.cuh"
#include "include/tables.cuh"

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
