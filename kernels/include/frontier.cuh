// Lists of vertices that are filled on the device and then shared out by arc.
//
// One word counts a list's vertices and, below them, their arcs. One atomic addition so gives a warp
// both its slots and their offsets, and no scan has to follow.
#pragma once
#include "arcs.cuh"

// The arrays may hold several lists, one after another. No vertex enters a list twice.
RECORD Frontier {
    Csr csr;
    i32* vertices;
    i64* offsets;  // each list's first is 0
    u64* size;
    i32 room;  // of each list
    i32 arc_bits;

    DEVICE Frontier number(i64 list) const {
        return {csr, vertices + list * room, offsets + list * room + list, size + list, room, arc_bits};
    }

    DEVICE i64 arcs_in(u64 packed) const { return packed & ((1ull << arc_bits) - 1); }
    DEVICE i32 count() const { return (i32)(peek(size) >> arc_bits); }
    DEVICE i64 work() const { return count() + arcs_in(peek(size)); }
    DEVICE Listed listed() const { return {csr, vertices, offsets, count()}; }

    // Returns v's place. The whole warp must call this.
    DEVICE i32 add(bool wants, i32 v) const {
        if (!__ballot_sync(ALL_LANES, wants)) return 0;
        u64 end = warp_scan(wants ? (1ull << arc_bits) + csr.degree(v) : 0);
        end += __shfl_sync(ALL_LANES, lane_id() == WARP - 1 ? atomicAdd(size, end) : 0, WARP - 1);
        const i32 place = (i32)(end >> arc_bits) - 1;
        if (wants) vertices[place] = v, offsets[place + 1] = arcs_in(end);
        return place;
    }
};

// The same for many searches at once. An item is a vertex in one of them, and enters a list once.
RECORD SharedFrontier {
    Frontier frontier;
    i32* items;

    DEVICE SharedFrontier number(i64 list) const { return {frontier.number(list), items + list * frontier.room}; }

    DEVICE void add(bool wants, i32 v, i32 item) const {
        const i32 place = frontier.add(wants, v);
        if (wants) items[place] = item;
    }

    // Calls visit(arc, u, item, real) with whole warps, on the arcs of the places first..stop-1.
    template <class Visit>
    DEVICE void for_each(i32 first, i32 stop, Crew crew, Visit visit) const {
        const Listed listed{frontier.csr, frontier.vertices + first, frontier.offsets + first, stop - first};
        listed.for_each([&](i64, i64 arc, i32 i, bool real) {
            visit(arc, listed.vertices[i], items[first + i], real);
        }, crew);
    }
};
