// Improving lists of near points, with a warp for each group and a lane for each pair.
// A team of lanes measures its pairs one after another, so that each load reads whole sectors.
//
// Inputs:     Points with 16-bit coordinates, groups of them, and every point's list.
// Layout:     An entry is a squared distance above a point, so a list is sorted as plain integers.
// Invariants: Distances are exact and slots only fall, so the schedule changes no result.
// Heuristics: An offer skips the slots that are lower already.
#include "include/common.cuh"

constexpr u64 VACANT = ~0ull;

RECORD Lattice {
    const u32* words;  // of two 16-bit coordinates each
    const i32* norms;
    i32 count;
    i32 width;  // of a point, in fours of words

    DEVICE uint4 at(i64 point, int i) const { return __ldg((const uint4*)words + point * width + i); }
};

DEVICE int dot(u32 a, u32 b) { return (short)a * (short)b + ((int)a >> 16) * ((int)b >> 16); }

// The squared distance of each lane's pair. The whole warp must call it.
DEVICE u32 measure(const Lattice& lattice, int team, i32 u, i32 v) {
    const int member = lane_id() & (team - 1);
    u32 own = 0;
    for (int turn = 0; turn < team; ++turn) {
        const i32 first = __shfl_sync(ALL_LANES, u, lane_id() - member + turn);
        const i32 second = __shfl_sync(ALL_LANES, v, lane_id() - member + turn);
        int sum = 0;
        for (int i = member; i < lattice.width; i += team) {
            const uint4 a = lattice.at(first, i), b = lattice.at(second, i);
            sum += dot(a.x, b.x) + dot(a.y, b.y) + dot(a.z, b.z) + dot(a.w, b.w);
        }
        sum = warp_sum(sum, team);
        if (member == turn) own = sum;
    }
    return (u32)__ldg(lattice.norms + u) + __ldg(lattice.norms + v) - 2 * own;
}

// Needs no lock: each slot keeps the least entry that reaches it, and passes on the greater.
// Slots only fall, so the search may skip those that are lower already.
DEVICE void offer(u64* list, int k, u64 entry) {
    if (entry >= peek(list + k - 1)) return;
    int slot = 0;
    for (int step = 1 << (31 - __clz(k)); step; step >>= 1)
        if (slot + step < k && peek(list + slot + step - 1) < entry) slot += step;
    for (; slot < k && entry != VACANT; ++slot) {
        const u64 held = atomicMin(list + slot, entry);
        if (held == entry) return;
        entry = max(held, entry);
    }
}

KERNEL introduce(Lattice lattice, i32 team, Csr groups, u64* lists, i32 k) {
    const i32 n = lattice.count;
    for (i64 group = warp_id(); group < groups.rows; group += warp_count()) {
        const Row names = groups.row(group);
        const auto member = [&](u32 i) { return names.items[i] - (names.items[i] < n ? 0 : n); };
        // Each fresh member meets the half of the fresh that follow it in a ring, then the old.
        const u32 fresh = lower_bound(names.items, names.size, n), half = fresh / 2;
        const u32 pairs = fresh * (half + names.size - fresh);
        for (u32 first = 0; first < pairs; first += WARP) {
            const u32 pair = min(first + lane_id(), pairs - 1), i = pair % fresh, step = pair / fresh;
            const u32 ahead = i + 1 + step, in_ring = ahead < fresh ? ahead : ahead - fresh;
            const i32 u = member(i), v = member(step < half ? in_ring : fresh + step - half);
            const u64 square = (u64)measure(lattice, team, u, v) << 32;
            if (u == v || first + lane_id() >= pairs) continue;
            offer(lists + (i64)u * k, k, square | v);
            offer(lists + (i64)v * k, k, square | u);
        }
    }
}
