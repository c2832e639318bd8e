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
    i32 count;
    i64 tiles;

    DEVICE u32 byte_before(i64 at, i64 end) const { return at < end ? __ldg(data + at) : 0; }

    // The same for the four bytes from a multiple of four.
    DEVICE u32 word_before(i64 at, i64 end) const {
        if (at + 4 <= end) return __ldg((const u32*)(data + at));
        return byte_before(at, end) | byte_before(at + 1, end) << 8 | byte_before(at + 2, end) << 16;
    }

    // The last text that begins no later. The lanes try four places at a step: all 32 would
    // read as many sectors as a good part of the tile.
    DEVICE i32 text_at(i64 place) const {
        i32 low = 0;
        for (i32 left = count; left > 1;) {
            const i32 step = (left + 3) / 4, ahead = lane_id() / 8 * step;
            const bool passed = ahead < left && __ldg(offsets + low + ahead) <= place;
            const i32 skipped = (__popc(__ballot_sync(ALL_LANES, passed)) / 8 - 1) * step;
            low += skipped, left = min(step, left - skipped);
        }
        return low;
    }

    // Calls visit(part) with a whole warp, for every part that has a byte.
    template <class Visit>
    DEVICE void for_each_part(Visit visit) const {
        for (i64 tile = warp_id(); tile < tiles; tile += warp_count()) {
            const i64 low = tile * TILE, high = low + TILE;
            i32 text = text_at(low);
            for (i64 begin = __ldg(offsets + text); text < count && begin < high; ++text) {
                const i64 end = __ldg(offsets + text + 1);
                if (end > max(begin, low))
                    visit(TextPart{text, text + tile, begin, max(begin, low), min(end, high), end});
                begin = end;
            }
        }
    }
};
