// From a part of a text to the hashes of the shingles that start in it, by one warp.
//
// Inputs:     UTF-8 bytes. pggpu/backends/contracts/shingles.py defines the hash.
// Layout:     A window of the text is staged in shared memory, so that each sector is read once.
//             `edges` are the places in it where units begin and end: a word has two of its own, and
//             a character shares each with a neighbour. `units` is a ring of the latest hashes.
// Invariants: A part reads on past its end until its last shingle is whole. The first part of a text
//             finds out whether the text is shorter than a shingle.
// Heuristics: A lane has a byte while edges are found, then a unit, and then a shingle. A unit that a
//             window cuts is hashed up to its last whole chunk, and the next window starts there.
#pragma once
#include "texts.cuh"

constexpr u64 FACTOR = 0xD1342543DE82EF95ull;  // as in contracts/shingles.py
constexpr int RING = 128;                      // at least MOST_WIDTH + WARP
constexpr int WINDOW = 512;
constexpr int OVERRUN = 96;  // bytes past a part's end, which finish most shingles. It then doubles
constexpr int REACH = 3;     // the most bytes of a space

RECORD Grams {
    i32 width;
    bool of_chars;
};

struct Stage {
    u64 units[RING];
    u32 words[WINDOW / 4 + 4];
    i32 edges[WINDOW + 2];

    DEVICE u32 byte(int at) const { return words[at / 4] >> at % 4 * 8 & 0xFF; }

    // The first 1 to 8 of `length` bytes.
    DEVICE u64 chunk(int at, int length) const {
        const u32* three = words + at / 4;
        const u32 low = __funnelshift_r(three[0], three[1], at % 4 * 8);
        const u32 high = __funnelshift_r(three[1], three[2], at % 4 * 8);
        return ((u64)high << 32 | low) & ~0ull >> (64 - 8 * min(length, 8));
    }
};

// The number of bytes of the Unicode space that starts with these three, if one does.
DEVICE int wide_space(u32 three) {
    const u32 two = three & 0xFFFF, last = three >> 16;
    if (two == 0x85C2 || two == 0xA0C2) return 2;
    const bool is_general = last - 0x80 <= 0xA || last - 0xA8 <= 1 || last == 0xAF;
    const bool is_other = three == 0x809AE1 || three == 0x9F81E2 || three == 0x8080E3;
    return is_other || (two == 0x80E2 && is_general) ? 3 : 0;
}

struct Shingler {
    const Texts& texts;
    const Grams grams;
    const TextPart part;
    Stage& stage;

    // What one window leaves to the next.
    i64 at = max(part.begin, part.low - REACH);
    i64 open = -1;  // where a unit began that has not ended
    u64 open_sum = 0;
    u32 spill = 0;  // the bytes from `at` that belong to a space

    int units = 0;  // that are hashed, from the part's first
    int own = 0;    // those of them that start in the part

    // Calls visit(hash, real) with the whole warp.
    template <class Visit>
    DEVICE void run(Visit visit) {
        for (bool ended = false; !ended && !is_finished();) {
            const i64 base = at & -WARP, reach = max(part.high, 2 * at - part.high) + OVERRUN;
            const int size = min(min(reach & -WARP, part.end) - base, (i64)WINDOW);
            ended = base + size == part.end;
            load(base, size);
            // Short of the end, a space might start in the last bytes and not be seen whole.
            const int stop = ended ? size : size - (REACH - 1);
            const int edges = list_edges(base, stop, ended), step = grams.of_chars ? 1 : 2;
            const int whole = grams.of_chars ? max(edges - 1, 0) : edges / 2;
            for (int first = 0; first < whole; first += WARP)
                take_units(base, first + lane_id(), whole, step, visit);
            carry_on(base, stop, whole, whole * step < edges && !ended ? whole * step : -1);
        }
        if (part.low == part.begin && units > 0 && units < grams.width)
            visit(hash_run(0, units), lane_id() == 0);
    }

    DEVICE bool is_finished() const {
        if (at < part.high || (open >= part.low && open < part.high)) return false;
        return (own == 0 && part.low > part.begin) || units >= max(own, 1) + grams.width - 1;
    }

    // Zeros follow the window, so that no space is seen to run on into the next text.
    DEVICE void load(i64 base, int size) {
        __syncwarp();
#pragma unroll
        for (int i = lane_id(); i < WINDOW / 4; i += WARP)
            if (4 * i < size + REACH) stage.words[i] = texts.word_before(base + 4 * i, base + size);
        if (lane_id() == 0) stage.words[WINDOW / 4] = 0;
        __syncwarp();
    }

    // Marks the spaces among 32 bytes, and notes what spills over the `passed` that are real.
    DEVICE u32 find_spaces(int place, u32 byte, bool is_real, int passed) {
        u64 spaces = __ballot_sync(ALL_LANES, byte - 9 <= 4 || byte - 28 <= 4) | (u64)spill;
        if (__ballot_sync(ALL_LANES, is_real && byte >= 0xC2)) {
            const int length = is_real ? wide_space(stage.chunk(place, REACH)) : 0;
            const u64 two = __ballot_sync(ALL_LANES, length), three = __ballot_sync(ALL_LANES, length > 2);
            spaces |= two | two << 1 | three << 2;
        }
        spill = spaces >> passed & 3;
        return spaces;
    }

    // An open unit's first edge is the window's start.
    DEVICE int list_edges(i64 base, int stop, bool ended) {
        const int from = at - base, begin = part.begin >= base ? part.begin - base : -1;
        int count = open >= 0;
        u32 carry = open >= 0;
        if (lane_id() == 0 && count) stage.edges[0] = from;
        for (int row = from; row < stop + ended; row += WARP) {
            const int place = row + lane_id(), passed = min(stop - row, WARP);
            const bool is_real = place < stop;
            const u32 byte = is_real ? stage.byte(place) : 0;
            u32 flips;
            if (grams.of_chars) {
                const bool starts = byte >> 6 != 2 || place == begin;
                flips = __ballot_sync(ALL_LANES, is_real ? starts : ended && place == stop);
            } else {
                const u32 real = passed == WARP ? ALL_LANES : (1u << passed) - 1;
                const u32 inside = ~find_spaces(place, byte, is_real, passed) & real;
                flips = (inside ^ (inside << 1 | carry)) & (ended ? ALL_LANES : real);
                carry = inside >> 31;
            }
            if (flips >> lane_id() & 1) stage.edges[count + lanes_before(flips)] = place;
            count += __popc(flips);
        }
        __syncwarp();
        return count;
    }

    // The sum over some chunks of a unit, of which `done` bytes came before.
    DEVICE u64 sum_chunks(int from, int length, i64 done, int lane = 0, int lanes = 1) const {
        u64 sum = 0;
#pragma unroll 1  // most units are a chunk or two
        for (int i = 8 * lane; i < length; i += 8 * lanes)
            sum += random_bits(stage.chunk(from + i, length - i), (done + i) / 8);
        return sum;
    }

    DEVICE u64 hash_run(int first, int width) const {
        u64 hash = 0;
#pragma unroll 1
        for (int i = first; i < first + width; ++i) hash = hash * FACTOR + stage.units[i % RING];
        return random_bits(hash, 0);
    }

    // Hashes a unit in each lane, and visits the shingles that those complete.
    template <class Visit>
    DEVICE void take_units(i64 base, int unit, int whole, int step, Visit visit) {
        const int edge = min(unit, whole - 1) * step;
        const int from = stage.edges[edge], length = stage.edges[edge + 1] - from;
        const bool was_open = unit == 0 && open >= 0;
        const i64 start = was_open ? open : base + from, done = base + from - start;
        const bool counts = unit < whole && start >= part.low;
        const u32 counted = __ballot_sync(ALL_LANES, counts);
        const int number = units + lanes_before(counted), first = number + 1 - grams.width;
        own += __popc(__ballot_sync(ALL_LANES, counts && start < part.high));
        units += __popc(counted);
        const u64 sum = sum_chunks(from, counts ? length : 0, done) + (was_open ? open_sum : 0);
        __syncwarp();
        if (counts) stage.units[number % RING] = sum + done + length;
        __syncwarp();
        const bool is_real = counts && first >= 0 && first < own;
        if (__ballot_sync(ALL_LANES, is_real))
            visit(hash_run(is_real ? first : 0, is_real ? grams.width : 0), is_real);
    }

    // `edge` is that of a unit which has not ended, or -1.
    DEVICE void carry_on(i64 base, int stop, int whole, int edge) {
        if (edge < 0) {
            open = -1, at = base + stop;
            return;
        }
        const int from = stage.edges[edge], length = (stop - from) & -8;
        if (whole > 0 || open < 0) open = base + from, open_sum = 0;
        open_sum += warp_sum(sum_chunks(from, length, base + from - open, lane_id(), WARP));
        at = base + from + length;
        if (length == 0 && open == at) open = -1;  // the next window finds its start again
    }
};
