// The rows of one-permutation MinHash, which pggpu/backends/contracts/bbit.py defines.
#pragma once
#include "common.cuh"

struct Placed {
    u32 cell, level;
};

RECORD Registers {
    u32* table;
    i32 words;
    i32 bits;
    u64 key;

    DEVICE u32 count() const { return words * (32 / bits); }

    DEVICE u32 level_of(u32 fraction) const {
        const int zeros = __clz(fraction);
        const u32 depth = zeros << 11 | (~(fraction << zeros) >> 20 & 2047);
        if (bits == 16) return depth + 1;
        const u32 fine = min(depth >> 6, 48 + (depth >> 7));
        return min(fine, min(120 + (depth >> 8), 224 + (depth >> 11))) + 1;
    }

    DEVICE Placed place(i32 id) const {
        const u32 hash = vertex_hash(key, id) << 1;
        return {__umulhi(hash, count()), level_of(hash * count() | 2)};
    }

    // There is no atomic maximum of a byte, so the word is swapped until it holds the levels.
    DEVICE void raise(u32* word, u32 offer) const {
        for (u32 held = peek(word);;) {
            const u32 raised = bits == 8 ? __vmaxu4(held, offer) : __vmaxu2(held, offer);
            if (raised == held) return;
            const u32 found = atomicCAS(word, held, raised);
            if (found == held) return;
            held = found;
        }
    }

    DEVICE void add(i64 row, i32 id) const {
        const Placed placed = place(id);
        const u32 bit = placed.cell * bits;
        raise(table + row * words + bit / 32, placed.level << bit % 32);
    }
};
