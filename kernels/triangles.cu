// Exact triangle counts on a graph oriented toward its hubs.
//
// The triangles at u are the members of its successors' rows that are also in its own. A warp or a
// block, by u's degree, keeps u's row in a shared-memory hash table while warps stream the other
// rows past it in coalesced loads. A vertex with little to do gets one thread, and registers.
#include "include/bins.cuh"

constexpr int THREAD_DEGREE = 8, THREAD_WORK = 128;  // most arcs, and most steps, for one thread
constexpr int WARP_SLOTS = 256, BLOCK_SLOTS = 4096;
constexpr int SLOTS_PER_MEMBER = 4;  // a warp waits for its longest probe, so tables stay sparse
constexpr i32 EMPTY = -1;

KERNEL bin_vertices(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                    i32* __restrict__ bins, i32* __restrict__ bin_sizes) {
    fill_bins(bins, bin_sizes, rows, [&](i64 u) {
        const Row mine(indptr, indices, u);
        if (mine.size < 2) return NO_BIN;
        if (mine.size > WARP_SLOTS / SLOTS_PER_MEMBER) return BLOCK_BIN;
        if (mine.size > THREAD_DEGREE) return WARP_BIN;
        i64 work = 0;
        for (int i = 0; i < mine.size; ++i) work += Row(indptr, indices, mine.items[i]).size;
        return work > THREAD_WORK ? WARP_BIN : THREAD_BIN;
    });
}

// With PER_VERTEX, `out` has a count for each vertex; otherwise it is the one total.
template <bool PER_VERTEX>
DEVICE void count_by_thread(const i64* indptr, const i32* indices, const i32* vertices, i32 count,
                            u64* out) {
    u64 total = 0;
    for (i64 item = thread_id(); item < count; item += thread_count()) {
        const i32 u = vertices[item];
        const Row mine(indptr, indices, u);
        i32 members[THREAD_DEGREE];
#pragma unroll
        for (int i = 0; i < THREAD_DEGREE; ++i) members[i] = i < mine.size ? mine.items[i] : EMPTY;

        u64 at_u = 0;
        for (int i = 0; i < mine.size; ++i) {
            const Row theirs(indptr, indices, mine.items[i]);
            u64 at_v = 0;
            for (int j = 0; j < theirs.size; ++j) {
                const i32 w = theirs.items[j];
                bool found = false;
#pragma unroll
                for (int k = 0; k < THREAD_DEGREE; ++k) found |= members[k] == w;
                if (PER_VERTEX && found) atomicAdd(out + w, 1ull);
                at_v += found;
            }
            if (PER_VERTEX && at_v) atomicAdd(out + mine.items[i], at_v);
            at_u += at_v;
        }
        if (PER_VERTEX && at_u) atomicAdd(out + u, at_u);
        total += at_u;
    }
    if (!PER_VERTEX) add_block_total(out, total);
}

// A set of vertices with linear probing.
template <int SLOTS>
struct VertexSet {
    i32* slots;

    DEVICE static u32 home(i32 v) { return __umulhi(v * 0x9E3779B1u, SLOTS); }

    DEVICE void insert(i32 v) const {
        for (u32 at = home(v); atomicCAS(slots + at, EMPTY, v) != EMPTY;) at = (at + 1) % SLOTS;
    }

    // The slot that holds v, or -1.
    DEVICE int find(i32 v) const {
        for (u32 at = home(v);; at = (at + 1) % SLOTS) {
            const i32 held = slots[at];
            if (held == v) return at;
            if (held == EMPTY) return -1;
        }
    }
};

template <int TEAM>
DEVICE void sync_team() {
    if (TEAM == WARP) __syncwarp();
    else __syncthreads();
}

// A team of TEAM threads, a warp or the block, takes one vertex at a time.
template <int TEAM, int SLOTS, bool PER_VERTEX>
DEVICE void count_by_team(const i64* indptr, const i32* indices, const i32* vertices, i32 count,
                          u64* out) {
    constexpr int TEAMS = BLOCK / TEAM, TILE = SLOTS / SLOTS_PER_MEMBER;
    __shared__ i32 all_slots[TEAMS * SLOTS];
    // Hubs are hit by every block at once, so hits gather here and reach them once for each u.
    __shared__ u32 all_hits[PER_VERTEX ? TEAMS * SLOTS : 1];
    const int member = threadIdx.x % TEAM, team_start = threadIdx.x / TEAM * SLOTS;
    const VertexSet<SLOTS> set{all_slots + team_start};
    u32* hits = all_hits + (PER_VERTEX ? team_start : 0);

    u64 total = 0;
    for (i64 item = thread_id() / TEAM; item < count; item += thread_count() / TEAM) {
        const i32 u = vertices[item];
        const Row mine(indptr, indices, u);
        u64 at_u = 0;
        for (int tile = 0; tile < mine.size; tile += TILE) {  // a row too long for one table
            for (int at = member; at < SLOTS; at += TEAM) {
                set.slots[at] = EMPTY;
                if (PER_VERTEX) hits[at] = 0;
            }
            sync_team<TEAM>();
            for (int i = tile + member; i < min(tile + TILE, mine.size); i += TEAM)
                set.insert(mine.items[i]);
            sync_team<TEAM>();

            for (int i = member / WARP; i < mine.size; i += TEAM / WARP) {
                const Row theirs(indptr, indices, mine.items[i]);
                u32 at_v = 0;
                for (int j = lane_id(); j < theirs.size; j += WARP) {
                    const int at = set.find(theirs.items[j]);
                    if (PER_VERTEX && at >= 0) atomicAdd(hits + at, 1u);
                    at_v += at >= 0;
                }
                if (PER_VERTEX) {
                    at_v = warp_sum(at_v);
                    if (lane_id() == 0 && at_v) atomicAdd(out + mine.items[i], (u64)at_v);
                }
                at_u += at_v;
            }
            sync_team<TEAM>();

            // Each thread flushes the slots that it clears next, so no barrier is needed between.
            if (PER_VERTEX)
                for (int at = member; at < SLOTS; at += TEAM)
                    if (hits[at]) atomicAdd(out + set.slots[at], (u64)hits[at]);
        }
        if (PER_VERTEX && lane_id() == 0 && at_u) atomicAdd(out + u, at_u);
        total += at_u;
    }
    if (!PER_VERTEX) add_block_total(out, total);
}

KERNEL total_by_thread(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                       const i32* __restrict__ vertices, const i32* count, u64* out) {
    count_by_thread<false>(indptr, indices, vertices, *count, out);
}

KERNEL total_by_warp(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                     const i32* __restrict__ vertices, const i32* count, u64* out) {
    count_by_team<WARP, WARP_SLOTS, false>(indptr, indices, vertices, *count, out);
}

KERNEL total_by_block(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                      const i32* __restrict__ vertices, const i32* count, u64* out) {
    count_by_team<BLOCK, BLOCK_SLOTS, false>(indptr, indices, vertices, *count, out);
}

KERNEL credit_by_thread(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                        const i32* __restrict__ vertices, const i32* count, u64* out) {
    count_by_thread<true>(indptr, indices, vertices, *count, out);
}

KERNEL credit_by_warp(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                      const i32* __restrict__ vertices, const i32* count, u64* out) {
    count_by_team<WARP, WARP_SLOTS, true>(indptr, indices, vertices, *count, out);
}

KERNEL credit_by_block(const i64* __restrict__ indptr, const i32* __restrict__ indices,
                       const i32* __restrict__ vertices, const i32* count, u64* out) {
    count_by_team<BLOCK, BLOCK_SLOTS, true>(indptr, indices, vertices, *count, out);
}
