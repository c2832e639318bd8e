// Biconnected components with no search, so that a long path takes no more launches than a clique.
// This is Tarjan and Vishkin's method (1985), in the form of FAST-BCC (Dong, Wang, Gu and Sun, 2023).
//
// Inputs:     An undirected graph.
// Layout:     Every vertex h but a component's least owns one edge of a spanning forest, as the darts
//             2h and 2h + 1. A subtree is a span of the Euler tour. Two segment trees over the tour hold
//             the least and the greatest place that an edge from there reaches.
// Invariants: A tree edge is a fence if no edge leads from below it to outside its parent's subtree.
//             Without fences and edges to ancestors, each block is a component, less its head.
#include "include/arcs.cuh"
#include "include/union_find.cuh"

RECORD Forest {
    i32* ends;    // each dart's source, or -1
    i32* firsts;  // of each vertex's darts, or -1
    i32* nexts;   // in its source's list, or -1
};

RECORD Tour {
    const i32* parents;  // a root is its own
    const i32* entries;
    const i32* exits;
    i32* reaches;  // the two trees, interleaved. The second holds negated places
    i64 length;

    DEVICE bool is_within(i32 v, i32 top) const {
        return __ldg(entries + top) <= __ldg(entries + v) && __ldg(entries + v) < __ldg(exits + top);
    }

    // Whether it lowered either.
    DEVICE bool lower(i64 node, i32 low, i32 negated_high) const {
        const auto lowers = [](i32* cell, i32 value) {
            return value < peek(cell) && value < atomicMin(cell, value);
        };
        return lowers(reaches + 2 * node, low) | lowers(reaches + 2 * node + 1, negated_high);
    }

    DEVICE bool is_below_a_fence(i32 v) const {
        const i32 parent = __ldg(parents + v), low = __ldg(entries + parent), high = __ldg(exits + parent);
        const auto stays = [&](i64 node) { return reaches[2 * node] >= low && -reaches[2 * node + 1] < high; };
        for (i64 a = length + __ldg(entries + v), b = length + __ldg(exits + v); a < b; a /= 2, b /= 2)
            if ((a % 2 && !stays(a++)) || (b % 2 && !stays(--b))) return false;
        return true;
    }
};

KERNEL span(Csr csr, i32* sets, Forest forest) {
    for_each_arc(csr.indptr, csr.rows, [&](i64 arc, i32 u) {
        const i32 v = csr.target(arc), owner = v < u ? unite(sets, u, v) : -1;
        if (owner < 0) return;
        for (i32 dart = 2 * owner; dart < 2 * owner + 2; ++dart) {
            const i32 source = forest.ends[dart] = dart % 2 ? v : u;
            forest.nexts[dart] = atomicExch(forest.firsts + source, dart);
        }
    });
}

// A link is the dart that follows, or -1, above how many darts it passes.
KERNEL link_darts(Forest forest, i32 darts, i64* __restrict__ links) {
    for (i64 dart = thread_id(); dart < darts; dart += thread_count()) {
        const i32 target = forest.ends[dart ^ 1];
        i32 next = target < 0 ? -1 : forest.nexts[dart ^ 1];
        if (next < 0 && target >= 0 && forest.ends[2 * target] >= 0) next = forest.firsts[target];
        links[dart] = next * (1ll << 32) + (target >= 0);
    }
}

// Wyllie's list ranking. A link is one word, so it is right whenever it is read.
KERNEL jump(i32 darts, i32 hops, volatile i64* links) {
    for (i64 dart = thread_id(); dart < darts; dart += thread_count()) {
        i64 link = links[dart];
        for (int hop = 0; hop < hops && link >= 0; ++hop) link = links[link >> 32] + (u32)link;
        links[dart] = link;
    }
}

// Lowers every node above each vertex's leaf, until one is low enough already.
KERNEL find_reaches(Csr csr, Tour tour) {
    for_each_arc(csr.indptr, csr.rows, [&](i64 arc, i32 u) {
        const i32 place = __ldg(tour.entries + csr.target(arc));
        for (i64 node = tour.length + __ldg(tour.entries + u); node && tour.lower(node, place, -place);)
            node /= 2;
    });
}

KERNEL link_blocks(Csr csr, Tour tour, i32* sets) {
    for_each_arc(csr.indptr, csr.rows, [&](i64 arc, i32 u) {
        const i32 v = csr.target(arc);
        if (v == __ldg(tour.parents + u) ? !tour.is_below_a_fence(u)
                                         : v < u && !tour.is_within(u, v) && !tour.is_within(v, u))
            unite(sets, u, v);
    });
}
