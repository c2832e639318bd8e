// The triangles of a vertex u and two hubs, found by looking up each pair of u's hubs in their rows
// of bits. Sums stay in registers for 32 steps. `Tallied` is one of triangles.cu's tallies.
#pragma once
#include "hub_rows.cuh"

constexpr int PAIRS_AHEAD = 4;  // steps whose loads go together, unless doubles take the registers

// The sum of the `weight` of those `lanes`, which are among the first `count`.
DEVICE u32 weigh(u32 lanes, u32, int) { return __popc(lanes); }

DEVICE f64 weigh(u32 lanes, f64 weight, int count) {
    f64 sum = 0;
    for (int lane = 0; lane < count; ++lane, lanes >>= 1)
        if (const f64 other = __shfl_sync(ALL_LANES, weight, lane); lanes & 1) sum += other;
    return sum;
}

// One of u's hubs, and its place in u's row.
struct Member {
    unsigned short hub, place;
};

// A warp tries 32 of u's sorted hubs as v, from number `high`, against 32 from `low` as w. A lane
// keeps one w, so that a step reads few sectors of one row. Returns this thread's hits.
template <class Tallied, class Value>
DEVICE u32 list_tile(const HubRows& rows, const Member* sorted, int count, int high, int low,
                     const Tallied& tally, Value root_weight, Value* sums) {
    const u32 v = sorted[min(high + lane_id(), count - 1)].hub;
    const u32 w = sorted[min(low + lane_id(), count - 1)].hub;
    const u32 row = rows.first_word(v), column = w / 32, bit = 1u << w % 32;
    const int steps = min(count - high, WARP), place = low + lane_id() - high;
    const Value weight = tally.weight(v);
    u32 thirds = 0;  // the lanes whose w closes a triangle with this lane's v
    Value on_w = 0;
    const u32 wanted = ~0u >> (WARP - steps) & (place < 0 ? ~0u : ~1u << place);  // a row ends at its own hub
    constexpr int AHEAD = sizeof(Value) == sizeof(f64) ? 1 : PAIRS_AHEAD;
#pragma unroll 1
    for (int first = 0; first < steps; first += AHEAD) {
        u32 words[AHEAD] = {}, arcs[AHEAD];
#pragma unroll
        for (int i = 0; i < AHEAD; ++i) {
            const u32 at = __shfl_sync(ALL_LANES, row, first + i) + column;
            if (!(wanted >> first & 1 << i)) continue;
            words[i] = __ldg(rows.bits + at);
            if (Tallied::HAS_FAR_ARCS) arcs[i] = __ldg(rows.arcs + at);
        }
#pragma unroll
        for (int i = 0; i < AHEAD; ++i) {
            const u32 hits = __ballot_sync(ALL_LANES, words[i] & bit);
            const Value of_v = sizeof(Value) == sizeof(f64) ? __shfl_sync(ALL_LANES, weight, first + i) : 1;
            thirds = lane_id() - first == i ? hits : thirds;
            if (!(words[i] & bit)) continue;
            on_w += of_v;
            if (Tallied::HAS_FAR_ARCS) tally.on_far_arc(arcs[i] + __popc(words[i] & (bit - 1)), root_weight);
        }
    }
    const Value on_v = weigh(thirds, tally.weight(w), min(count - low, WARP));
    if (on_v) atomicAdd(sums + high + lane_id(), on_v);
    if (on_w) atomicAdd(sums + low + lane_id(), on_w);
    return __popc(thirds);
}

// Returns this thread's share of the triangles of u and two of its marked hubs. The marks have
// room after them for a `Member` of each.
template <int TEAM, class Tallied, class Value>
DEVICE u64 list_by_pairs(const Csr& graph, const HubRows& rows, i32 hubs, i32 u, Marks marks,
                         const Tallied& tally, Value* sums) {
    const int member = threadIdx.x % TEAM, in_band = marks.count(lane_id(), BAND);
    const int before = warp_scan(in_band) - in_band;
    const int count = __shfl_sync(ALL_LANES, before + in_band, WARP - 1);
    if (count < 2) return 0;
    Member* sorted = (Member*)(marks.words + MARK_WORDS);
    const Row mine = graph.row(u);
    for (int i = member; i - lane_id() < mine.size; i += TEAM) {
        const u32 w = i < mine.size ? __ldg(mine.items + i) : MOST_HUBS, band = w / BAND % WARP;
        const int at = __shfl_sync(ALL_LANES, before, band) + marks.count(band, w % BAND);
        if (w < (u32)hubs) sorted[at] = {(unsigned short)w, (unsigned short)i}, sums[at] = 0;
    }
    sync_team<TEAM>();
    u64 hits = 0;
    for (int high = 0, low = member - lane_id(); ; low += TEAM) {  // the tiles, dealt to the warps
        for (; low > high; high += WARP) low -= high + WARP;
        if (high >= count) break;
        hits += list_tile(rows, sorted, count, high, low, tally, tally.weight(u), sums);
    }
    sync_team<TEAM>();
    for (int at = member; at < count; at += TEAM)
        if (sums[at]) tally.on_own_arc(graph.start(u) + sorted[at].place, sorted[at].hub, sums[at]);
    return hits;
}
