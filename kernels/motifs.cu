// 4-cycles by their wedges, and 4-cliques at each vertex.
//
// A 4-cycle is two wedges root - middle - end with one root and one end, where the root is its last
// vertex. Wedges are counted by their ends, and each closes a cycle with every earlier one. A second
// walk credits the middles. A 4-clique is a triangle in the bit matrix of its first vertex's successors.
//
// Inputs:     A graph numbered by rising degree, with sorted rows. See contracts/motifs.py.
// Layout:     The arc from a root to a middle has a step for each end, and one for the root itself, so
//             that none is empty. All steps are laid end to end, and a warp may take any range of them.
// Invariants: A table is all zeros before its root's first wedge, and at most half full if it hashes.
// Heuristics: A thread, a warp or a block counts a light root in shared memory. A heavy root has a table
//             in global memory, and is cut into pieces for many blocks. Most wedges end just below
//             their root, where degrees are highest, so a piece counts the NEAR ends in shared memory.
//             They never leave it if the piece is the whole root.
#include "include/arcs.cuh"
#include "include/bins.cuh"
#include "include/bit_matrix.cuh"
#include "include/teams.cuh"

constexpr int SHARED_WORDS = 8192, WORDS_PER_STEP = 4;
constexpr int NEAR = SHARED_WORDS, BLOCK_STEPS = SHARED_WORDS / WORDS_PER_STEP;  // as in motifs.py
constexpr int THREAD_STEPS = SHARED_WORDS / BLOCK, WARP_STEPS = BLOCK_STEPS / WARPS_PER_BLOCK;
constexpr int WARP_SUCCESSORS = 128;  // as in motifs.py

DEVICE u32* shared_words() {
    __shared__ u32 words[SHARED_WORDS];
    return words;
}

// A counter for each end from `low` on, or if there are `slots`, that many keys and then their counters.
struct Table {
    u32* words;
    u32 slots;
    i32 low;

    DEVICE u32 first_slot(i32 end) const { return __umulhi((u32)end * 0x9E3779B1u, slots); }
    DEVICE u32 next(u32 slot) const { return slot + 1 < slots ? slot + 1 : 0; }

    // Returns how many wedges came before these.
    DEVICE u32 add(i32 end, u32 wedges) const {
        if (!slots) return atomicAdd(words + (end - low), wedges);
        for (u32 slot = first_slot(end);; slot = next(slot)) {
            const u32 key = atomicCAS(words + slot, 0u, ~(u32)end);
            if (key == 0 || key == ~(u32)end) return atomicAdd(words + slots + slot, wedges);
        }
    }

    // What this launch added in global memory IS_FRESH, and the cache may hold an older value.
    template <bool IS_FRESH = false>
    DEVICE u32 count(i32 end) const {
        const auto word = [&](u32 at) { return IS_FRESH ? peek(words + at) : words[at]; };
        if (!slots) return word(end - low);
        u32 slot = first_slot(end);
        while (word(slot) != ~(u32)end) slot = next(slot);
        return word(slots + slot);
    }
};

struct Steps {
    i64 from, to;

    DEVICE i64 size() const { return to - from; }
    DEVICE Steps share(i64 part, i64 parts) const {
        const i64 each = (size() + parts - 1) / parts;
        return {min(from + part * each, to), min(from + (part + 1) * each, to)};
    }
};

RECORD Wedges {
    Csr graph;
    const i64* offsets;  // of each arc's steps
    bool at_every_corner;
    u64* counts;

    DEVICE i64 offset(i64 arc) const { return __ldg(offsets + arc); }
    DEVICE Steps steps_of(i32 root) const { return {offset(graph.start(root)), offset(graph.stop(root))}; }

    DEVICE void credit(i32 v, u64 cycles) const {
        if (cycles) atomicAdd(counts + v, cycles);
    }

    DEVICE u64 close_at(i32 end, u64 cycles) const {
        if (at_every_corner) credit(end, cycles);
        return cycles;
    }

    // Calls visit(middle, start, size) with the whole warp, a lane for each middle's run of ends.
    template <class Visit>
    DEVICE void for_each_middle(i32 root, Steps steps, Visit visit) const {
        const i64 stop = graph.stop(root);
        i64 base = graph.start(root);
        if (offset(base) < steps.from) base += lower_bound(offsets + base + 1, (int)(stop - base), steps.from + 1);
        for (; base < stop && offset(base) < steps.to; base += WARP) {
            const i64 arc = min(base + lane_id(), stop - 1), first = offset(arc);
            const i64 from = max(first, steps.from), to = min(offset(arc + 1) - 1, steps.to);
            const i32 middle = graph.target(arc);
            const u32 size = base + lane_id() < stop && from < to ? (u32)(to - from) : 0;
            visit(middle, size ? graph.start(middle) + from - first : 0, size);
        }
    }

    template <class Visit>
    DEVICE void for_each_end(i32 root, Steps steps, Visit visit) const {
        for_each_middle(root, steps, [&](i32, i64 start, u32 size) {
            for_each_in_runs<4>(graph, start, size, [&](i64, i32 end, int, bool real) {
                if (real) visit(end);
            });
        });
    }

    // Lanes keep their sums for as long as none of them changes its middle.
    template <class Count>
    DEVICE void credit_middles(i32 root, Steps steps, Count wedges_to) const {
        for_each_middle(root, steps, [&](i32 middle, i64 start, u32 size) {
            int held = 0;
            u64 cycles = 0;
            const auto hand_in = [&] {
                if (!__ballot_sync(ALL_LANES, cycles != 0)) return;
                const Run run(held);
                const u64 sum = run.sum(cycles);
                const i32 v = __shfl_sync(ALL_LANES, middle, held);
                if (run.is_first) credit(v, sum);
            };
            for_each_in_runs<4>(graph, start, size, [&](i64, i32 end, int owner, bool real) {
                if (__ballot_sync(ALL_LANES, owner != held)) hand_in(), held = owner, cycles = 0;
                if (real) cycles += wedges_to(end) - 1;
            });
            hand_in();
        });
    }
};

// A root with fewer than two middles has no cycles, and gets no steps.
KERNEL measure_arcs(Csr graph, i32* __restrict__ steps) {
    for_each_arc(graph.indptr, graph.rows, [&](i64 arc, i32 root) {
        const i32 middle = graph.target(arc);
        const bool counts = middle < root && graph.degree(root) > 1 && graph.target(graph.start(root) + 1) < root;
        steps[arc] = counts ? lower_bound(graph.indices + graph.start(middle), graph.degree(middle), root) + 1 : 0;
    });
}

KERNEL bin_roots(Wedges wedges, i32* bins, i32* bin_sizes) {
    fill_bins(bins, bin_sizes, wedges.graph.rows, [&](i64 root) {
        const i64 steps = wedges.steps_of((i32)root).size();
        if (steps == 0 || steps > BLOCK_STEPS) return NO_BIN;
        return steps <= THREAD_STEPS ? THREAD_BIN : steps <= WARP_STEPS ? WARP_BIN : BLOCK_BIN;
    });
}

// The thread lists its wedges' ends in a column of shared memory, and compares them all.
DEVICE void count_by_thread(const Wedges& wedges, i32 root) {
    const Csr& graph = wedges.graph;
    u32* ends = shared_words() + threadIdx.x;
    int listed = 0;
    u32 cycles = 0;
    for (i64 arc = graph.start(root); arc < graph.stop(root) && graph.target(arc) < root; ++arc)
        for (i64 at = graph.start(graph.target(arc)); graph.target(at) < root; ++at)
            ends[BLOCK * listed++] = graph.target(at);
    for (int i = 1; i < listed; ++i) {
        u32 earlier = 0;
#pragma unroll 2
        for (int j = 0; j < i; ++j) earlier += ends[BLOCK * j] == ends[BLOCK * i];
        cycles += wedges.close_at(ends[BLOCK * i], earlier);
    }
    wedges.credit(root, cycles);
    if (!cycles || !wedges.at_every_corner) return;
    for (i64 arc = graph.start(root), i = 0; i < listed; ++arc) {
        u32 through = 0;
        for (const i64 stop = i + wedges.offset(arc + 1) - wedges.offset(arc) - 1; i < stop; ++i)
#pragma unroll 2
            for (int j = 0; j < listed; ++j) through += j != i && ends[BLOCK * j] == ends[BLOCK * i];
        wedges.credit(graph.target(arc), through);
    }
}

template <int TEAM>
DEVICE void count_by_team(const Wedges& wedges, i32 root) {
    const int member = threadIdx.x % TEAM;
    const Steps all = wedges.steps_of(root), own = all.share(member / WARP, TEAM / WARP);
    u32* words = shared_words() + threadIdx.x / TEAM * WORDS_PER_STEP * WARP_STEPS;
    const Table table{words, WORDS_PER_STEP / 2 * (u32)all.size(), 0};
    sync_team<TEAM>();
    for (u32 at = member; at < 2 * table.slots; at += TEAM) table.words[at] = 0;
    sync_team<TEAM>();
    u32 cycles = 0;
    wedges.for_each_end(root, own, [&](i32 end) { cycles += wedges.close_at(end, table.add(end, 1)); });
    cycles = warp_sum(cycles);
    if (lane_id() == 0) wedges.credit(root, cycles);
    if (wedges.at_every_corner && any_in_team<TEAM>(cycles))
        wedges.credit_middles(root, own, [&](i32 end) { return table.count(end); });
}

KERNEL count_light_roots(Wedges wedges, const i32* __restrict__ bins, const i32* __restrict__ bin_sizes) {
    const i64 n = wedges.graph.rows;
    for (i64 i = blockIdx.x; i < bin_sizes[BLOCK_BIN]; i += gridDim.x)
        count_by_team<BLOCK>(wedges, bins[BLOCK_BIN * n + i]);
    __syncthreads();
    for (i64 i = dealt_warp(); i < bin_sizes[WARP_BIN]; i += warp_count())
        count_by_team<WARP>(wedges, bins[WARP_BIN * n + i]);
    __syncthreads();
    for (i64 i = dealt_warp() * WARP + lane_id(); i < bin_sizes[THREAD_BIN]; i += thread_count())
        count_by_thread(wedges, bins[THREAD_BIN * n + i]);
}

struct Piece {
    i32 root, first_near;
    bool is_whole;
    Steps steps;  // this warp's share
    Table table;
};

// A batch of heavy roots.
RECORD Heavy {
    const i32* roots;
    const i64* pieces;  // offsets, as are the next
    const i64* places;  // of the tables, which hash if they have fewer words than there may be ends
    i32 count;
    i32 lowest;  // the first vertex with an edge
    u32* tables;

    template <class Visit>
    DEVICE void for_each_piece(const Wedges& wedges, Visit visit) const {
        for (i64 piece = pieces[0] + blockIdx.x; piece < pieces[count]; piece += gridDim.x) {
            const i32 i = row_of(pieces, 0, count - 1, piece), root = roots[i];
            const i32 first_near = max(root - NEAR, lowest), parts = (i32)(pieces[i + 1] - pieces[i]);
            const u32 words = (u32)(places[i + 1] - places[i]), ends = (parts > 1 ? root : first_near) - lowest;
            const Steps steps = wedges.steps_of(root).share(piece - pieces[i], parts);
            const Table table{tables + (places[i] - places[0]), words < ends ? words / 2 : 0, lowest};
            visit(Piece{root, first_near, parts == 1, steps.share(threadIdx.x / WARP, WARPS_PER_BLOCK), table});
        }
    }
};

KERNEL count_heavy_roots(Wedges wedges, Heavy heavy) {
    u32* near = shared_words();
    for (int at = threadIdx.x; at < NEAR; at += BLOCK) near[at] = 0;
    heavy.for_each_piece(wedges, [&](const Piece& piece) {
        const i32 low = piece.first_near;
        u64 cycles = 0;
        __syncthreads();
        wedges.for_each_end(piece.root, piece.steps, [&](i32 end) {
            if (end >= low) atomicAdd(near + (end - low), 1u);
            else cycles += wedges.close_at(end, piece.table.add(end, 1));
        });
        __syncthreads();
        if (piece.is_whole && wedges.at_every_corner) {
            wedges.credit_middles(piece.root, piece.steps, [&](i32 end) {
                return end >= low ? near[end - low] : piece.table.count<true>(end);
            });
            __syncthreads();
        }
        for (int at = threadIdx.x; at < piece.root - low; at += BLOCK)
            if (const u32 own = near[at]) {
                const u64 earlier = piece.is_whole ? 0 : piece.table.add(low + at, own);
                cycles += wedges.close_at(low + at, own * earlier + (u64)own * (own - 1) / 2);
                near[at] = 0;
            }
        add_block_total(wedges.counts + piece.root, cycles);
    });
}

// Only now are the counts known of the roots that were cut.
KERNEL credit_heavy_middles(Wedges wedges, Heavy heavy) {
    heavy.for_each_piece(wedges, [&](const Piece& piece) {
        if (piece.is_whole) return;
        wedges.credit_middles(piece.root, piece.steps, [&](i32 end) { return piece.table.count(end); });
    });
}

RECORD Corners {
    Csr graph;
    const i32* triangles;  // on each arc
    const i32* roots;
    u64* cliques;
    u64* across;

    DEVICE void credit(i32 v, u64 own_cliques, u64 own_across) const {
        if (own_cliques) atomicAdd(cliques + v, own_cliques);
        if (own_across) atomicAdd(across + v, own_across);
    }
};

// Fills the symmetric matrix, and returns this thread's share of the triangles on its edges.
template <int TEAM>
DEVICE u64 fill_and_sum(const Corners& corners, Row mine, BitMatrix matrix) {
    const Csr& graph = corners.graph;
    const int member = threadIdx.x % TEAM, warps = TEAM / WARP;
    for (u32 at = member; at < (u32)matrix.words * matrix.words * 32; at += TEAM) matrix.bits[at] = 0;
    sync_team<TEAM>();
    u64 sum = 0;
    for (int base = member / WARP; base < mine.size; base += TEAM) {  // rows are dealt to the warps in turn
        const int own = base + warps * lane_id();
        const i32 v = mine.items[min(own, mine.size - 1)];
        const int size = own < mine.size - 1 ? graph.degree(v) : 0;  // the last leads to no other
        for_each_in_runs(graph, graph.start(v), size, [&](i64 arc, i32 w, int owner, bool real) {
            const int i = base + warps * owner, j = position_of(mine.items, mine.size, w);
            if (!real || j < 0) return;
            atomicOr(&matrix.at(i, j / 32), 1u << j % 32);
            atomicOr(&matrix.at(j, i / 32), 1u << i % 32);
            sum += __ldg(corners.triangles + arc);
        });
    }
    sync_team<TEAM>();
    return sum;
}

// A thread takes a successor, and counts the edges among its neighbours in the matrix.
template <int TEAM>
DEVICE void credit_corners(const Corners& corners, i32 root, u32* bits) {
    const Row mine = corners.graph.row(root);
    const i32* sides = corners.triangles + corners.graph.start(root);
    const BitMatrix matrix{bits, (mine.size + 31) / 32};
    const u64 root_across = warp_sum(fill_and_sum<TEAM>(corners, mine, matrix));
    if (lane_id() == 0) corners.credit(root, 0, root_across);
    u64 root_cliques = 0;
    for (int i = threadIdx.x % TEAM; i < mine.size; i += TEAM) {
        u32 cliques = 0;
        u64 across = 0;
        for (int word = 0; word < matrix.words; ++word)
            for (u32 left = matrix.at(i, word); left;) {
                const int j = 32 * word + __ffs(left) - 1;
                left &= left - 1;
                across += __ldg(sides + j);
                cliques += __popc(left & matrix.at(j, word));
#pragma unroll 2
                for (int later = word + 1; later < matrix.words; ++later)
                    cliques += __popc(matrix.at(i, later) & matrix.at(j, later));
            }
        corners.credit(mine.items[i], cliques, across);
        root_cliques += cliques;
    }
    root_cliques = TEAM == WARP ? warp_sum(root_cliques) : block_sum(root_cliques);
    if (threadIdx.x % TEAM == 0) corners.credit(root, root_cliques / 3, 0);
}

KERNEL credit_by_warp(Corners corners, i32 first, i32 last, u32* claims) {
    __shared__ u32 bits[WARPS_PER_BLOCK][WARP_SUCCESSORS * WARP_SUCCESSORS / 32];
    for_each_claimed<WARP>(first, last, claims, [&](i64 task) {
        credit_corners<WARP>(corners, corners.roots[task], bits[threadIdx.x / WARP]);
    });
}

// A matrix that shared memory cannot hold goes to the block's scratch.
KERNEL credit_by_block(Corners corners, i32 first, i32 last, u32* claims, u32* scratch, i64 scratch_each) {
    for_each_claimed<BLOCK>(first, last, claims, [&](i64 task) {
        const i32 root = corners.roots[task];
        const i64 words = (corners.graph.degree(root) + 31) / 32;
        if (32 * words * words <= SHARED_WORDS) credit_corners<BLOCK>(corners, root, shared_words());
        else credit_corners<BLOCK>(corners, root, scratch + blockIdx.x * scratch_each);
    });
}
