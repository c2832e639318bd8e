// The arcs among the greatest hubs, as rows of bits. Vertices are numbered by falling degree and
// arcs lead to smaller numbers, so a hub's successors are all hubs, and row v needs only v bits.
#pragma once
#include "runs.cuh"
#include "teams.cuh"

constexpr int BAND = 256;               // a sector's bits. So many hubs have rows of one length
constexpr int MOST_HUBS = WARP * BAND;  // their rows take 4 MB, and so stay in the cache
constexpr int MARK_WORDS = MOST_HUBS / 32;
constexpr int LEAST_HUB_ARCS = 8, COLUMNS_PER_ARC = 256;  // in the mean row

// Some hubs, as MARK_WORDS words of a team's shared memory.
struct Marks {
    u32* words;

    // Marks the members of u's row that are below `hubs`. Returns whether it has any others.
    template <int TEAM>
    DEVICE bool set(const Csr& graph, i32 u, i32 hubs) const {
        const int member = threadIdx.x % TEAM;
        for (int at = member; at < MARK_WORDS / 4; at += TEAM) ((uint4*)words)[at] = {0, 0, 0, 0};
        sync_team<TEAM>();
        const Row row = graph.row(u);
        bool has_others = false;
#pragma unroll 1
        for (int i = member; i < row.size; i += TEAM) {
            const u32 w = row.items[i];
            if (w < (u32)hubs) atomicOr(words + w / 32, 1u << w % 32);
            else has_others = true;
        }
        return any_in_team<TEAM>(has_others);
    }

    // How many of a band's first `bits` are set.
    DEVICE int count(u32 band, int bits) const {
        const u64* quarters = (const u64*)words + band * (BAND / 64);
        int count = 0;
#pragma unroll
        for (int at = 0; at < BAND / 64; ++at, bits -= 64)
            count += bits > 0 ? __popcll(quarters[at] << max(64 - bits, 0)) : 0;
        return count;
    }
};

RECORD HubRows {
    u32* bits;
    i32* arcs;  // of each word's first member, or null. With them, the hubs' lists are sorted
    i32 room;   // in rows

    DEVICE static u32 first_word(u32 v) {
        const u32 band = v / BAND;
        return (band + 1) * (band * (BAND / 2) + v % BAND) * (BAND / 32);
    }

    // The most hubs whose rows would be dense enough. The whole warp must call it.
    DEVICE i32 worth_rows(const Csr& graph) const {
        const i32 hubs = min((lane_id() + 1) * BAND, room);
        const i64 least = hubs * max(hubs / COLUMNS_PER_ARC, LEAST_HUB_ARCS);
        const u32 dense = __ballot_sync(ALL_LANES, graph.start(hubs) - graph.start(0) >= least);
        return min((WARP - __clz(dense)) * BAND, room);
    }

    // A warp writes v's row from its marks. With `arcs`, it sorts v's list in `indices` too.
    DEVICE void fill(const Csr& graph, i32 v, Marks marks, i32* indices) const {
        __syncwarp();
        marks.set<WARP>(graph, v, v);
        const u32 first = first_word(v), words = (v / BAND + 1) * (BAND / 32);
        i32 arc = (i32)graph.start(v);
        for (u32 at = lane_id(); at - lane_id() < words; at += WARP) {
            u32 word = marks.words[at];
            if (at < words) bits[first + at] = word;
            if (!arcs) continue;
            const i32 end = arc + warp_scan(__popc(word));
            arc = end - __popc(word);
            if (word) arcs[first + at] = arc;
            for (; word; word &= word - 1) indices[arc++] = at * 32 + __ffs(word) - 1;
            arc = __shfl_sync(ALL_LANES, end, WARP - 1);
        }
    }

    DEVICE i32 arc_between(u32 v, u32 w) const {
        const u32 at = first_word(v) + w / 32;
        return __ldg(arcs + at) + __popc(__ldg(bits + at) & ((1u << w % 32) - 1));
    }

    // This lane's share of the marks in the rows that the warp's lanes bring.
    DEVICE u32 count_marked(Marks marks, bool brings, u32 v) const {
        const u32 first = first_word(v) / 4;
        u32 count = 0;
        for_each_packed(first, brings ? v / 128 + 1 : 0, [&](i64 at, int owner, bool real) {
            const uint4 a = ((const uint4*)marks.words)[(u32)at - __shfl_sync(ALL_LANES, first, owner)];
            const bool is_needed = real & ((a.x | a.y | a.z | a.w) != 0);
            const uint4 b = is_needed ? __ldg((const uint4*)bits + at) : uint4{0, 0, 0, 0};
            count += __popc(a.x & b.x) + __popc(a.y & b.y) + __popc(a.z & b.z) + __popc(a.w & b.w);
        });
        return count;
    }
};
