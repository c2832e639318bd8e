// Pairs of rows that share a key, and the summaries from which keys and filters are made.
//
// Every key of a source gives a run of listed rows. The runs are laid end to end and dealt out
// evenly, a thread to each row. A pair counts only under the first key that it shares, so no table
// of the pairs seen is needed.
//
// Inputs:     Each row's keys, the rows listed under each key, and a filter. See contracts/joins.py.
// Layout:     A run is a stretch of the postings, with its source and its key's place. A signature
//             has 512 bits.
// Invariants: A pair is found once, from its greater row. The signatures never reject one that shares
//             enough.
// Heuristics: A band's draw tries TRIES random cells before it scans the row.
#include "include/arcs.cuh"
#include "include/tables.cuh"

constexpr int SIGNATURE_WORDS = 16;
constexpr int FIRST_KEYS = 2;
constexpr int TRIES = 3, TRY_BITS = 21;  // as in cpu/joins.py

KERNEL sign_rows(Csr csr, u32* __restrict__ signatures, u64* __restrict__ hashes) {
    for_each_arc_slot(csr.indptr, csr.rows, [&](i64 arc, i32 u, bool real) {
        const u64 key = csr.weights ? __double_as_longlong(csr.weight(arc)) : 0;
        const u64 bits = real ? random_bits(key, csr.target(arc)) : 0;
        if (real) atomicXor(signatures + (i64)u * SIGNATURE_WORDS + (bits >> 60), 1u << (bits >> 55 & 31));
        add_by_owner(hashes, u, bits);
    });
}

RECORD Sketch {
    const u32* table;
    i32 words;
    i32 rule;

    DEVICE int cell_bits() const { return rule == BYTES ? 8 : rule == SHORTS ? 16 : 32; }
    DEVICE u32 cells() const { return words * (32 / cell_bits()); }

    DEVICE u32 cell(i32 row, u32 place) const {
        const u32 bit = place * cell_bits();
        return __ldg(table + (i64)row * words + bit / 32) >> bit % 32 & ~0u >> (32 - cell_bits());
    }

    // The drawn cell's place and value together. The whole warp must call it, on one row.
    DEVICE u64 draw(i32 row, u64 key) const {
        u64 drawn = 0;
        bool is_drawn = false;
        for (int turn = 0; turn < TRIES && rule != BOTTOM; ++turn) {
            const u64 place = (key >> turn * TRY_BITS & (1 << TRY_BITS) - 1) * cells() >> TRY_BITS;
            const u32 value = cell(row, place);
            drawn = is_drawn ? drawn : place << 32 | value, is_drawn |= value || rule == HASHES;
            if (!__ballot_sync(ALL_LANES, !is_drawn)) return drawn;
        }
        u32 least = ~0u;
        for (u32 first = 0; first < cells(); first += WARP) {
            const u32 place = first + lane_id(), value = cell(row, min(place, cells() - 1));
            const bool is_used = place < cells() && value != (rule == BOTTOM ? ~0u : 0);
            for (u32 used = __ballot_sync(ALL_LANES, is_used); used; used &= used - 1) {
                const u32 name = __shfl_sync(ALL_LANES, rule == BOTTOM ? value : place, __ffs(used) - 1);
                const u32 hash = vertex_hash(key, name);
                least = min(least, rule == BOTTOM ? hash : (hash & 0x7FFF0000u) | name);
            }
        }
        if (rule == BOTTOM) return least;
        return is_drawn ? drawn : (u64)(least & 0xFFFF) << 32 | cell(row, least & 0xFFFF);
    }
};

// See contracts/joins.py.
RECORD Bands {
    i32 number;
    i32 width;
    i32 buckets;
    u64 key;
};

// A warp takes some whole bands of one row, with a lane for each draw.
KERNEL hash_bands(Sketch sketch, const i32* __restrict__ rows, i32 count, Bands bands,
                  i32* __restrict__ buckets) {
    const int abreast = WARP / bands.width, steps = (bands.number - 1) / abreast + 1;
    for (i64 item = dealt_warp(); item < (i64)count * steps; item += warp_count()) {
        const i64 i = item / steps;
        const int first = (item - i * steps) * abreast, band = first + lane_id() / bands.width;
        const u64 key = random_bits(bands.key, first * bands.width + lane_id());
        const u64 own = random_bits(key, sketch.draw(rows[i], key));
        u64 total = 0;
        for (int ahead = 0; ahead < bands.width; ++ahead) total += __shfl_down_sync(ALL_LANES, own, ahead);
        if (lane_id() % bands.width == 0 && band < min(first + abreast, bands.number))
            buckets[i * bands.number + band] = band * bands.buckets + __umulhi(total >> 32, bands.buckets);
    }
}

RECORD Join {
    Csr keys;
    Csr postings;
    const i32* lists;
    const i32* lows;
    const i32* highs;  // or null
    i32 reach;
    const i32* groups;      // or null
    const u32* signatures;  // or null
    const i32* sizes;
    f64 of_both;
    f64 of_smaller;
    f64 of_root;
    bool by_place;

    DEVICE f64 needed(i32 u, i32 v) const {
        const f64 a = __ldg(sizes + u), b = __ldg(sizes + v);
        return of_both * (a + b) + of_smaller * b + (of_root ? of_root * sqrt(a * b) : 0);
    }

    DEVICE bool may_share_enough(i32 u, i32 v) const {
        const uint4 *ours = (const uint4*)signatures + 4ll * u, *theirs = (const uint4*)signatures + 4ll * v;
        int differing = 0;
#pragma unroll
        for (int at = 0; at < SIGNATURE_WORDS / 4; ++at) {
            const uint4 p = __ldg(ours + at), q = __ldg(theirs + at);
            differing += __popc(p.x ^ q.x) + __popc(p.y ^ q.y) + __popc(p.z ^ q.z) + __popc(p.w ^ q.w);
        }
        return (i64)__ldg(sizes + u) + __ldg(sizes + v) - differing >= 2 * needed(u, v);
    }

    // Whether v has any of u's keys before this place, where it has u's next. Rows that are alike show
    // it at once, so the lanes that `ask` try twice as many of v's keys in each turn, and share them out.
    DEVICE bool met_before(bool asks, i32 u, int place, i32 v) const {
        asks &= place > 0;
        if (!__ballot_sync(ALL_LANES, asks)) return false;
        const i64 ours = keys.start(u), stop = keys.stop(v);
        const i32 last = keys.target(ours + max(place - 1, 0));
        u32 met = 0;
        for (i64 arc = keys.start(v), turn = FIRST_KEYS;; arc += turn, turn *= 2) {
            asks = asks && !(met >> lane_id() & 1) && arc < stop && keys.target(arc) <= last;
            if (!__ballot_sync(ALL_LANES, asks)) return met >> lane_id() & 1;
            for_each_packed<true>(arc, asks ? (u32)min(stop - arc, turn) : 0, [&](i64 tried, int owner, bool) {
                const i32* earlier = keys.indices + __shfl_sync(ALL_LANES, ours, owner);
                met |= (u32)contains(earlier, __shfl_sync(ALL_LANES, place, owner), keys.target(tried)) << owner;
            });
            met = warp_or(met);
        }
    }
};

// For each key of a source: where in the postings its run starts, its size, the source, and the
// key's place in its row.
RECORD Runs {
    i64* starts;
    i32* sizes;
    i32* owners;
    i32* places;
};

// Whether each of some rows needs more members than u has left.
struct TooLarge {
    const Join& join;
    i32 u;
    int place;
    const i32* rows;

    DEVICE bool operator[](int i) const { return join.needed(u, rows[i]) > __ldg(join.sizes + u) - place; }
};

KERNEL find_runs(Join join, Listed probes, Runs runs) {
    probes.for_each([&](i64 probe, i64 arc, i32 i, bool real) {
        if (!real) return;
        const i32 u = probes.vertex(i), list = __ldg(join.lists + arc);
        const Row listed = join.postings.row(list);
        const int place = arc - join.keys.start(u);
        int stop = lower_bound(listed.items, listed.size, join.highs ? min(u, __ldg(join.highs + arc)) : u);
        int start = lower_bound(listed.items, stop, __ldg(join.lows + u));
        if (join.by_place)
            stop = start + lower_bound(TooLarge{join, u, place, listed.items + start}, stop - start, true);
        start = max(start, stop - join.reach);
        runs.starts[probe] = join.postings.start(list) + start, runs.sizes[probe] = stop - start;
        runs.owners[probe] = u, runs.places[probe] = place;
    });
}

RECORD Found {
    i32* us;
    i32* vs;
    u64* total;
    i64 room;
};

// Launches share the runs, and neighbouring stretches, which cost alike, go to different blocks.
KERNEL filter_runs(Join join, Runs runs, const i64* __restrict__ offsets, i32 count, Found found,
                   i32 launch, i32 launches) {
    const Crew crew{launch * warp_count() + dealt_warp(), launches * warp_count()};
    for_each_arc_slot(offsets, count, [&](i64 item, i32 probe, bool real) {
        const i32 u = runs.owners[probe], v = join.postings.target(runs.starts[probe] + item - offsets[probe]);
        bool passes = real && (!join.groups || __ldg(join.groups + u) != __ldg(join.groups + v));
        passes = passes && (!join.signatures || join.may_share_enough(u, v));
        passes &= !join.met_before(passes, u, runs.places[probe], v);
        const u32 takers = __ballot_sync(ALL_LANES, passes);
        if (!takers) return;
        const u64 first = lane_id() ? 0 : atomicAdd(found.total, (u64)__popc(takers));
        const i64 at = __shfl_sync(ALL_LANES, first, 0) + lanes_before(takers);
        if (passes && at < found.room) found.us[at] = u, found.vs[at] = v;
    }, crew);
}
