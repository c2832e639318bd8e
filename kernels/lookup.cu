// A table of positions: small labels index its first half, and others are hashed into the second,
// with linear probing. `half` is a power of two.
#include "include/common.cuh"

constexpr i32 EMPTY = -1;

DEVICE u64 hashed(u64 half, u64 bits) { return half | (bits & (half - 1)); }

DEVICE u64 home(u64 half, u64 label) {
    return label < half ? label : hashed(half, random_bits(0, label));
}

KERNEL enter_labels(i32* slots, u64 half, const i64* __restrict__ labels, i32 first, i32 count) {
    for (i64 i = first + thread_id(); i < count; i += thread_count()) {
        u64 slot = home(half, labels[i]);
        while (atomicCAS(slots + slot, EMPTY, (i32)i) != EMPTY) slot = hashed(half, slot + 1);
    }
}

KERNEL find_labels(const i32* __restrict__ slots, u64 half, const i64* __restrict__ labels,
                   const i64* __restrict__ wanted, i64 count, i32* __restrict__ positions) {
    for (i64 i = thread_id(); i < count; i += thread_count()) {
        u64 slot = home(half, wanted[i]);
        while (slot >= half && slots[slot] != EMPTY && labels[slots[slot]] != wanted[i])
            slot = hashed(half, slot + 1);
        positions[i] = slots[slot];
    }
}
