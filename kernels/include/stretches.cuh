// Rows shared out evenly: lay their arcs end to end, with a little extra for each row, and give
// every warp an equal stretch (Merrill and Garland, 2016). A hub is cut into pieces, and so costs no
// warp more than a crowd of leaves does.
#pragma once
#include "common.cuh"

// What falls to a warp of one row.
struct Part {
    i32 row;
    bool is_real, is_cut;
    i64 start;  // the first of its arcs
    u32 size;

    DEVICE Part of_lane(int lane) const {
        const auto take = [&](auto value) { return __shfl_sync(ALL_LANES, value, lane); };
        return {take(row), true, take((int)is_cut) != 0, take(start), take(size)};
    }
};

// The warps that hold the pieces of a row. Each has two slots in which to leave its result: one for
// a row that began before its stretch, and one for a row that runs past it.
struct Pieces {
    i32 first, last;

    DEVICE i64 slot(i64 warp) const { return 2 * warp + (warp == first); }

    // Whether this warp is the last to have filled its slot, through volatile stores, so that it
    // should combine them all. `arrivals` has a zero for each warp, before and after.
    DEVICE bool is_last_to_arrive(i32* arrivals) const {
        __threadfence();
        __syncwarp();
        const i32 earlier = lane_id() == 0 ? atomicAdd(arrivals + first, 1) : 0;
        if (__shfl_sync(ALL_LANES, earlier, 0) != last - first) return false;
        if (lane_id() == 0) atomicExch(arrivals + first, 0);
        __threadfence();
        return true;
    }
};

// The warps that share some rows, and this one's number among them.
struct Crew {
    i64 warp, warps;

    // Calls visit(i, real) with whole warps for 0..count-1. Past the end, the last repeats.
    template <class Visit>
    DEVICE void for_each(i64 count, Visit visit) const {
        for (i64 i = warp * WARP + lane_id(); i - lane_id() < count; i += warps * WARP)
            visit(min(i, count - 1), i < count);
    }
};

DEVICE Crew whole_grid() { return {warp_id(), warp_count()}; }

struct Stretch {
    const i64* offsets;
    i32 first, last;  // the rows of the whole crew
    int row_cost;     // in arcs, and at least 1
    i64 length, begin;

    DEVICE Stretch(const i64* offsets, i32 first, i32 last, int row_cost, Crew crew = whole_grid())
        : offsets(offsets), first(first), last(last), row_cost(row_cost) {
        length = max((place(last) - place(first) + crew.warps - 1) / crew.warps, (i64)WARP);
        begin = place(first) + crew.warp * length;
    }

    DEVICE i64 place(i32 row) const { return offsets[row] + (i64)row * row_cost; }

    // The lanes search together, so that three rounds cover 32,768 rows.
    DEVICE i32 row_at_begin() const {
        i32 low = first;
        for (u32 count = last - first; count > 1;) {
            const u32 step = (count + WARP - 1) / WARP, ahead = min(lane_id() * step, count);
            const u32 passed = __ballot_sync(ALL_LANES, place(low + ahead) <= begin);
            const u32 skipped = (__popc(passed) - 1) * step;
            low += skipped, count = min(step, count - skipped);
        }
        return low;
    }

    // Calls visit(part) with the whole warp, in which each group of `lanes` has the next row.
    // A row of up to `longest` arcs is not cut, and goes to the warp in whose stretch it begins.
    template <class Visit>
    DEVICE void for_each_part(int lanes, i64 longest, Visit visit) const {
        if (begin >= place(last)) return;
        const int shift = __ffs(lanes) - 1;
        for (u32 row = row_at_begin() + (lane_id() >> shift);; row += WARP >> shift) {
            const i64 start = offsets[min(row, (u32)last)], stop = offsets[min(row + 1, (u32)last)];
            const i64 low = begin - (i64)row * row_cost, high = low + length;  // as arcs of this row
            const bool is_cut = stop - start > longest;
            const i64 from = max(start, low), to = is_cut ? min(stop, high) : stop;
            const bool is_real = is_cut ? from < to : row < (u32)last && low <= start && start < high;
            visit(Part{(i32)row, is_real, is_cut, from, is_real ? (u32)(to - from) : 0});
            if (__ballot_sync(ALL_LANES, row + 1 >= (u32)last || stop + row_cost >= high)) return;
        }
    }

    // Of a row that is longer than a stretch.
    DEVICE Pieces pieces_of(i32 row) const {
        const i64 start = place(row) - place(first), stop = place(row + 1) - row_cost - place(first);
        return {(i32)(start / length), (i32)((stop - 1) / length)};
    }
};
