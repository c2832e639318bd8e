// Sharing out texts by their bytes, so that one huge text is as much work as many small ones.
// A warp takes a tile of bytes. A part is what one tile holds of one text.
#pragma once
#include "common.cuh"

constexpr i64 TILE = 4096;  // as in cuda/shingles.py

// Bytes low..high of the text that takes begin..end.
struct TextPart {
    i32 text;
    i64 slot;  // no other part has the same, and slots rise with the bytes
    i64 begin, low, high, end;

    DEVICE bool is_whole() const { return low == begin && high == end; }
};

RECORD Texts {
    const u8* data;  // aligned to four bytes
    const i64* offsets;
    const i64* firsts;  // the text that holds each tile's first byte, and then the last text
    i64 size;

    DEVICE u32 byte_before(i64 at, i64 end) const { return at < end ? __ldg(data + at) : 0; }

    // The same for the four bytes from a multiple of four.
    DEVICE u32 word_before(i64 at, i64 end) const {
        if (at >= end) return 0;
        if (at + 4 > size)
            return byte_before(at, end) | byte_before(at + 1, end) << 8 | byte_before(at + 2, end) << 16;
        return __ldg((const u32*)(data + at)) & ~0u >> (32 - 8 * min(end - at, (i64)4));
    }

    // Calls visit(part) with a whole warp, for every part that has a byte. The lanes load the
    // offsets together, and skip empty texts together.
    template <class Visit>
    DEVICE void for_each_part(Visit visit) const {
        for (i64 tile = warp_id(); tile * TILE < size; tile += warp_count()) {
            const i64 low = tile * TILE, high = low + TILE, bound = __ldg(firsts + tile + lane_id() % 2);
            const i32 last = __shfl_sync(ALL_LANES, bound, 1);
            for (i64 first = __shfl_sync(ALL_LANES, bound, 0); first <= last; first += WARP - 1) {
                const i64 own = __ldg(offsets + min(first + lane_id(), (i64)last + 1));
                const i64 next = __shfl_down_sync(ALL_LANES, own, 1);
                u32 filled = __ballot_sync(ALL_LANES, own < min(next, high));
                for (; filled; filled &= filled - 1) {
                    const int lane = __ffs(filled) - 1, text = first + lane;
                    const i64 begin = __shfl_sync(ALL_LANES, own, lane);
                    const i64 end = __shfl_sync(ALL_LANES, own, lane + 1);
                    visit(TextPart{text, text + tile, begin, max(begin, low), min(end, high), end});
                }
            }
        }
    }
};
