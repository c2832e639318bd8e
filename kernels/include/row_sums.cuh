// Sums over the arcs of rows, for every column of a row-major block at once.
//
// Neighbouring lanes take neighbouring columns, so a row of the block is one coalesced load. Short
// rows are summed side by side, a long one by its whole warp, and a hub by many warps. Their pieces
// are added in order, so a sum is the same in every run.
#pragma once
#include "stretches.cuh"

constexpr int SUM_ROW_COST = 4;  // as in schemes.py
constexpr int SHORT_ROW = 32;  // most arcs that are summed beside other rows
constexpr int TERMS_AHEAD = 4;  // whose loads go together. Past a row's end, its last repeats

// Where warps leave the sums of their pieces; see `Pieces`.
RECORD Relay {
    volatile f64* slots;  // each has a number for each column
    i32* arrivals;
    i32 width;  // a power of two, up to WARP
};

// Calls finish(row, column, Σ term(arc)) for rows first..last-1, where term = terms_of(row, column).
template <class Value, int AHEAD = TERMS_AHEAD, class Terms, class Finish>
DEVICE void sum_rows(const i64* offsets, i32 first, i32 last, Relay relay, Terms terms_of,
                     Finish finish, Crew crew = whole_grid()) {
    const int width = relay.width, shift = __ffs(width) - 1, column = lane_id() & (width - 1);
    const int group = lane_id() >> shift, groups = WARP >> shift;
    const auto sum_part = [&](Part part, int from, int step) {
        const auto term = terms_of(part.row, column);
        Value sum = 0;
#pragma unroll 1
        for (u32 i = from; i < part.size; i += AHEAD * step) {
            Value terms[AHEAD];
#pragma unroll
            for (int k = 0; k < AHEAD; ++k) terms[k] = term(part.start + min(i + k * step, part.size - 1));
#pragma unroll
            for (int k = 0; k < AHEAD; ++k) sum += i + k * step < part.size ? terms[k] : 0;
        }
        return sum;
    };
    const Stretch mine(offsets, first, last, SUM_ROW_COST, crew);
    mine.for_each_part(width, mine.length, [&](Part part) {
        const bool is_long = part.is_real && (part.is_cut || (part.size > SHORT_ROW && groups > 1));
        Value sum = part.is_real && !is_long ? sum_part(part, 0, 1) : 0;
        for (u32 left = __ballot_sync(ALL_LANES, is_long && !column); left; left &= left - 1) {
            const Part shared = part.of_lane(__ffs(left) - 1);
            Value total = column_sum(sum_part(shared, group, groups), width);
            if (shared.is_cut) {
                const Pieces pieces = mine.pieces_of(shared.row);
                if (group == 0) relay.slots[pieces.slot(crew.warp) * width + column] = total;
                if (pieces.is_last_to_arrive(relay.arrivals)) {
                    f64 whole = 0;
                    for (i32 warp = pieces.first + group; warp <= pieces.last; warp += groups)
                        whole += relay.slots[pieces.slot(warp) * width + column];
                    total = column_sum(whole, width);
                } else if (part.row == shared.row) {
                    part.is_real = false;
                }
            }
            sum = part.row == shared.row ? total : sum;
        }
        if (part.is_real) finish(part.row, column, sum);
    });
}
