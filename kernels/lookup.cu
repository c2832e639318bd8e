// A hash table of positions, with linear probing. `mask` is one less than its number of slots.
#include "include/common.cuh"

constexpr i32 EMPTY = -1;

KERNEL enter_labels(i32* slots, i64 mask, const i64* __restrict__ labels, i32 first, i32 count) {
    for (i64 i = first + thread_id(); i < count; i += thread_count()) {
        u64 slot = random_bits(0, labels[i]) & mask;
        while (atomicCAS(slots + slot, EMPTY, (i32)i) != EMPTY) slot = (slot + 1) & mask;
    }
}

KERNEL find_labels(const i32* __restrict__ slots, i64 mask, const i64* __restrict__ labels,
                   const i64* __restrict__ wanted, i64 count, i32* __restrict__ positions) {
    for (i64 i = thread_id(); i < count; i += thread_count()) {
        u64 slot = random_bits(0, wanted[i]) & mask;
        while (slots[slot] != EMPTY && labels[slots[slot]] != wanted[i]) slot = (slot + 1) & mask;
        positions[i] = slots[slot];
    }
}
