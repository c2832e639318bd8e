// Scored vertices, as lists of the best hold them, and the tables to which such lists are written.
#pragma once
#include "best.cuh"

constexpr i32 NOBODY = 0x7FFFFFFF;
constexpr u64 SIGN = 1ull << 63;

// Turns a double's bits into an integer in the same order, and back. Integers compare at full rate.
DEVICE i64 ordered(i64 bits) { return bits < 0 ? (i64)(SIGN - bits) : bits; }

// The better entry is the lesser.
struct alignas(16) Entry {
    i64 key;
    i32 x;
    i32 padding;  // named so that braces zero it, since a wide load reads it

    DEVICE static Entry of(f64 score, i32 x) { return {ordered(__double_as_longlong(score)), x}; }
    DEVICE static Entry none() { return of(-__longlong_as_double(FAR), NOBODY); }
    DEVICE f64 score() const { return __longlong_as_double(ordered(key)); }
    DEVICE bool operator<(Entry other) const { return (key > other.key) | ((key == other.key) & (x < other.x)); }
};

DEVICE Entry of_lane(Entry entry, int lane) {
    return {__shfl_sync(ALL_LANES, entry.key, lane), __shfl_sync(ALL_LANES, entry.x, lane)};
}

RECORD Results {
    i32* found;
    i32* targets;
    f64* scores;

    DEVICE void write(i64 row, const Best<Entry>& best) const {
        for (int at = lane_id(); at < best.used; at += WARP) {
            targets[row * best.k + at] = best.kept[at].x;
            scores[row * best.k + at] = best.kept[at].score();
        }
        if (lane_id() == 0) found[row] = best.used;
    }
};
