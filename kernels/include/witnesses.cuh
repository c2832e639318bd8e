// The greatest 64-bit hashes of a set, falling.
#pragma once
#include "common.cuh"

constexpr int WITNESSES = 4;  // as in contracts/minhash.py

// An insertion sort that needs no lock: each slot keeps the greatest hash that reaches it, and passes
// the other on. Of a set of d members, all but about 4 ln d are turned away by one load.
DEVICE void offer_witness(u64* own, u64 offer) {
    if (offer <= peek(own + WITNESSES - 1)) return;
    for (int slot = 0; slot < WITNESSES; ++slot) {
        u64 held = peek(own + slot);
        if (held < offer) held = atomicMax(own + slot, offer);
        if (held == offer || held == 0) return;
        offer = min(offer, held);
    }
}
