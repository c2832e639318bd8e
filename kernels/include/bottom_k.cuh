// Sorted rows of the k smallest hashes of a set, kept by a warp.
#pragma once
#include "best.cuh"
#include "stretches.cuh"

constexpr u32 NO_HASH = 0xFFFFFFFFu;  // fills the unused slots

// The lanes screen 32 rows at once, and the warp merges those that have a hash to offer.
template <class Word>
DEVICE void merge_offered(Best<u32>& best, bool offers, const Word* rows, i64 row) {
    offers = offers && best.admits(rows[row * best.k]);
    for (u32 left = __ballot_sync(ALL_LANES, offers); left; left &= left - 1)
        best.merge(rows + __shfl_sync(ALL_LANES, row, __ffs(left) - 1) * best.k);
}

// Where warps make rows, and leave their pieces of a hub's; see `Pieces`.
RECORD Keepers {
    u32* lists;
    volatile u32* slots;
    i32* arrivals;
    i32 k;

    // Calls fill(part, best) on every part of the rows, and finish(row, best) once for each row.
    template <class Fill, class Finish>
    DEVICE void keep(const i64* offsets, i32 rows, int row_cost, Fill fill, Finish finish) const {
        const Stretch mine(offsets, 0, rows, row_cost);
        mine.for_each_part(WARP, mine.length, [&](Part part) {
            if (!part.is_real) return;
            Best<u32> best{lists + warp_id() * k, k, NO_HASH};
            fill(part, best);
            if (part.is_cut) {
                const Pieces pieces = mine.pieces_of(part.row);
                best.copy_to(slots + pieces.slot(warp_id()) * k);
                if (!pieces.is_last_to_arrive(arrivals)) return;
                for (i32 warp = pieces.first + lane_id(); warp - lane_id() <= pieces.last; warp += WARP)
                    merge_offered(best, warp <= pieces.last, slots, pieces.slot(warp));
            }
            finish(part.row, best);
        });
    }
};

// One lane's share of two rows' overlap, over the range of hashes in which both hold every member
// of their sets: the hashes that they share, and 2³² times those that they hold.
DEVICE u64 share_of_overlap(const u32* first, int first_size, const u32* second, int second_size,
                            int k, int member, int lanes) {
    u32 reach = NO_HASH - 1;
    if (first_size > k) reach = min(reach, first[k - 1]);
    if (second_size > k) reach = min(reach, second[k - 1]);
    u32 both = 0, held = 0;
    for (int i = member; i < k; i += lanes) {
        held += (first[i] <= reach) + (second[i] <= reach);
        both += first[i] <= reach && contains(second, k, first[i]);
    }
    return (u64)held << 32 | both;
}
