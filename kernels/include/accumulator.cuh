// Sums for the vertices low..high-1, in a table that may be far smaller than that range.
// They are the bits of doubles, or whole numbers, which shared memory adds far more quickly.
#pragma once
#include "teams.cuh"

constexpr int MOST_PROBES = 64;  // at half load, a run this long all but never occurs
constexpr i32 NO_KEY = -1;

// Memory for `slots` sums, and after them for as many keys.
struct Room {
    u64* sums;
    int slots;

    // Without keys, their space holds sums too.
    DEVICE int dense_slots() const { return slots + slots / 2; }
};

// A range that fits is indexed directly. A wider one is hashed, and may overflow.
struct Accumulator {
    u64* sums;
    i32* keys;
    i32 low, high;
    bool is_dense;
    int slots;

    DEVICE Accumulator(Room room, i32 low, i32 high)
        : sums(room.sums), keys((i32*)(room.sums + room.slots)), low(low), high(high),
          is_dense(high - low <= room.dense_slots()), slots(is_dense ? high - low : room.slots) {}

    template <int TEAM>
    DEVICE void clear() const {
        sync_team<TEAM>();
        for (int at = threadIdx.x % TEAM; at < slots; at += TEAM) {
            sums[at] = 0;
            if (!is_dense) keys[at] = NO_KEY;
        }
    }

    // Returns false if there is no room.
    DEVICE bool add(i32 v, u64 amount, bool is_whole) const {
        int at = v - low;
        if (!is_dense) {
            at = __umulhi(v * 0x9E3779B1u, slots);
            for (int probes = 0;; at = at + 1 < slots ? at + 1 : 0) {
                const i32 held = atomicCAS(keys + at, NO_KEY, v);
                if (held == NO_KEY || held == v) break;
                if (++probes == MOST_PROBES) return false;
            }
        }
        if (is_whole) add_by_halves(sums + at, amount);
        else atomicAdd((f64*)sums + at, __longlong_as_double(amount));
        return true;
    }

    DEVICE i32 vertex_in(int slot) const { return is_dense ? low + slot : keys[slot]; }
};
