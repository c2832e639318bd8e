// Maximal cliques and a largest one; pggpu/patterns/maximal_cliques.py and maximum_clique.py describe
// the methods. A warp searches each branch, until it has used its steps.
//
// Inputs:     A graph with each edge in one direction, and a turn's branches.
// Layout:     That of branches.cuh. To list, the root's predecessors get rows of bits too. Those that
//             are joined to a successor are the outsiders, and a level's number says how many at the
//             front of their list could still enlarge its clique.
// Invariants: A clique is found only from its first vertex. A node reorders only its parent's
//             outsiders, and no choice depends on their order.
// Heuristics: A root is dropped at the first predecessor that is joined to all its successors. A
//             level's last branch replaces it. A colour goes through 32 candidates by shuffles alone.
#define RESIDENT_BLOCKS 3  // or it would spill
#include "include/branches.cuh"

// Colours greedily, a colour at a time. Returns whether any candidate gets none. Those are UNTRIED.
DEVICE bool needs_more_colors(const Search& search, int level, int colors) {
    u32 *uncolored = search.set(level, UNTRIED), *chosen = search.set(SPARE, UNTRIED);
    search.for_own_words([&](int word) { uncolored[word] = search.set(level, CANDIDATES)[word]; });
    // Each colour takes at least one, so the count may show the answer early.
    for (int size = search.size_of(uncolored); size > colors; --colors) {
        if (colors == 0) return true;
#pragma unroll 1
        for (int word = 0; word < search.words; ++word) {
            __syncwarp();
            const u32 members = uncolored[word];
            u32 clashes = 1, near = 0, picked = 0;
            if (members >> lane_id() & 1) {
                const int v = 32 * word + lane_id();
                clashes = 0, near = search.matrix.at(v, word);
#pragma unroll 2
                for (int other = 0; other < word; ++other) clashes |= search.matrix.at(v, other) & chosen[other];
            }
            for (u32 left = __ballot_sync(ALL_LANES, !clashes); left;) {
                picked |= left & -left;
                left &= (left - 1) & ~__shfl_sync(ALL_LANES, near, __ffs(left) - 1);
            }
            __syncwarp();
            if (lane_id() == (word & 31)) chosen[word] = picked, uncolored[word] = members ^ picked;
            size -= __popc(picked);
        }
    }
    return false;
}

// Returns the child's level.
DEVICE int descend(Search& search, int level) {
    const int child = level + (search.size_of(search.set(level, UNTRIED)) > 1);
    search.branch_on(search.last_untried(level), level, child);
    return child;
}

// Holds the candidates that a survey has moved, and returns the clique's size.
DEVICE int hold_universal(const Search& search, int level) {
    u32* held = search.set(level, HELD);
    search.for_own_words([&](int word) { held[word] |= search.set(level, UNTRIED)[word]; });
    return 1 + search.size_of(held);
}

DEVICE void write_clique(const Search& search, int level, i32 root, int size, i64* row) {
    if (lane_id() == 0) row[ROOT] = root, row[SIZE] = size;
    search.copy(search.set(level, HELD), row + SETS, (search.words + 1) / 2);
}

// The greatest of these has the greatest degree, and is the first to have it.
DEVICE i64 ranked(int degree, u32 v) { return degree * (1ll << 32) + ~v; }

// An outsider is known by its place among the root's neighbours. As a pivot, it follows the successors.
struct Outsiders {
    u32 *list, *dropped, *rows;
    int words;

    DEVICE Outsiders(u32* room, int degree, int row_words)
        : list(room), dropped(list + degree), rows(dropped + degree), words(row_words) {}

    DEVICE u32* row(u32 place) const { return rows + (i64)place * words; }

    // Returns their number, or -1 if one is joined to every successor.
    DEVICE int gather(const Csr& graph, Row everyone, Row mine) const {
        int count = 0;
        for (int base = 0; base < everyone.size; base += WARP) {
            const int place = base + lane_id();
            const i32 v = everyone.items[min(place, everyone.size - 1)];
            const bool is_before = place < everyone.size && !contains(mine.items, mine.size, v);
            for (int i = lane_id(); i < min(WARP, everyone.size - base) * words; i += WARP) row(base)[i] = 0;
            __syncwarp();
            for_each_in_runs(graph, graph.start(v), is_before ? graph.degree(v) : 0, [&](i64, i32 w, int owner, bool real) {
                const int j = position_of(mine.items, mine.size, w);
                if (real && j >= 0) atomicOr(row(base + owner) + j / 32, 1u << j % 32);
            });
            __syncwarp();
            int degree = 0;
            for (int word = 0; is_before && word < words; ++word) degree += __popc(row(place)[word]);
            if (__ballot_sync(ALL_LANES, degree == mine.size)) return -1;
            const u32 joined = __ballot_sync(ALL_LANES, degree);
            if (degree) list[count + lanes_before(joined)] = place;
            count += __popc(joined);
        }
        return count;
    }
};

// A row's neighbours among the candidates, or -1 if it misses a held vertex.
DEVICE int degree_outside(const Search& search, int level, const u32* row, int stride) {
    u32 degree = 0, missed = 0;
#pragma unroll 1
    for (int word = 0; word < search.words; ++word, row += stride) {
        degree += __popc(*row & search.set(level, CANDIDATES)[word]);
        missed |= ~*row & search.set(level, HELD)[word];
    }
    return missed ? -1 : (int)degree;
}

// Drops the excluded vertices and outsiders that no longer matter. Returns the best of those that are
// joined to all held vertices, by `ranked`. It is negative if there is none.
DEVICE i64 best_outside(Search& search, const Outsiders& outsiders, int level) {
    u32* excluded = search.set(level, EXCLUDED);
    i64 best = -1;
    __syncwarp();
#pragma unroll 1
    for (int word = 0; word < search.words; ++word) {
        const u32 members = excluded[word], v = 32 * word + lane_id();
        if (!members) continue;
        const int degree = members >> lane_id() & 1 ? degree_outside(search, level, &search.matrix.at(v, 0), 32 * search.words) : -1;
        const u32 staying = __ballot_sync(ALL_LANES, degree > 0);
        best = max(best, ranked(degree, v));
        __syncwarp();
        if (lane_id() == (word & 31)) excluded[word] = staying;
    }
    const int count = search.number(level);
    int kept = 0;
    for (int base = 0; base < count; base += WARP) {
        const bool real = base + lane_id() < count;
        const u32 place = real ? outsiders.list[base + lane_id()] : 0;
        const int degree = real ? degree_outside(search, level, outsiders.row(place), 1) : -1;
        const u32 staying = __ballot_sync(ALL_LANES, degree > 0), before = kept + lanes_before(staying);
        best = max(best, ranked(degree, search.successors + place));
        __syncwarp();
        if (real) (degree > 0 ? outsiders.list[before] : outsiders.dropped[base + lane_id() - before]) = place;
        kept += __popc(staying);
    }
    __syncwarp();
    for (int i = lane_id(); i < count - kept; i += WARP) outsiders.list[kept + i] = outsiders.dropped[i];
    search.set_number(level, kept);
    const u32 degree = max_of_lanes((u32)(best >> 32) + 1) - 1;
    return ranked(degree, ~max_of_lanes((u32)(best >> 32) == degree ? (u32)best : 0));
}

// Room for each branch's outsiders. If it is null, they lie in the warp's scratch.
RECORD Rooms {
    u32* words;
    const i64* starts;
};

KERNEL list_maximal(Csr csr, Csr graph, Turn turn, Rooms rooms, i32 least, Shelf found) {
    for_each_claimed<WARP>(0, turn.count, turn.claims, [&](i64 item) {
        const i32 root = turn.root(item);
        const Row mine = graph.row(root);
        Search search(turn, mine.size);
        u32* own = rooms.words ? rooms.words + __ldg(rooms.starts + item) : search.more_scratch();
        const Outsiders outsiders(own, csr.degree(root), search.words);
        const int count = outsiders.gather(graph, csr.row(root), mine);
        if (count < 0) return;
        search.matrix.fill(graph, mine, true);
        search.take_up(turn, item);
        search.numbers = count;
        int level = 0, room = found.room(item);
        i64 steps = search.allowance(turn) + (i64)STEPS_PER_CELL * count * ((search.words + 1) / 2);
        do {
            const Survey seen = search.survey(level);
            steps -= search.steps_for(seen.size + seen.gone + search.number(level));
            const int size = hold_universal(search, level), missing = least - size;
            if (missing > 1 && !needs_more_colors(search, level, missing - 1)) {
                --level;
            } else if (const i64 outside = best_outside(search, outsiders, level); outside >> 32 == seen.size || seen.size < missing) {
                --level;
            } else if (seen.size == 0) {
                write_clique(search, level--, root, size, found.row(item, found.room(item) - room--));
            } else {
                const int pivot = ~(u32)max(outside, ranked(seen.degree, seen.pivot));
                search.for_own_words([&](int word) {
                    const u32 joined = pivot < search.successors ? search.matrix.at(pivot, word) : outsiders.row(pivot - search.successors)[word];
                    search.set(level, UNTRIED)[word] = search.set(level, CANDIDATES)[word] & ~joined;
                });
            }
            if (level < 0) break;
            level = descend(search, level);
        } while (steps > 0 && level < DEPTH - 1 && room);
        if (lane_id() == 0) found.counts[item] = found.room(item) - room;
        search.leave(turn, item, level);
    });
}

// Enlarges the first level's clique in the SPARE one, by the candidate with most neighbours, again
// and again. Returns its size, or 0 once it cannot pass `largest`.
DEVICE int grow_greedily(Search& search, int largest) {
    search.for_own_words([&](int word) {
        for (int kind = 0; kind < KINDS; ++kind) search.set(SPARE, (Kind)kind)[word] = search.set(0, (Kind)kind)[word];
    });
    while (true) {
        const Survey seen = search.survey(SPARE);
        const int size = hold_universal(search, SPARE);
        if (size + seen.size <= largest) return 0;
        if (seen.size == 0) return size;
        search.branch_on(seen.pivot, SPARE, SPARE);
    }
}

KERNEL find_larger(Csr graph, Turn turn, i32 least, Shelf found) {
    for_each_claimed<WARP>(0, turn.count, turn.claims, [&](i64 item) {
        const i32 root = turn.root(item);
        const Row mine = graph.row(root);
        if (mine.size + 1 < least) return;
        Search search(turn, mine.size);
        search.matrix.fill(graph, mine, true);
        search.take_up(turn, item);
        int level = 0, largest = least - 1;
        for (i64 steps = 0;;) {
            const int size = 1 + search.size_of(search.set(level, HELD));
            if (size > largest) write_clique(search, level, root, largest = size, found.row(item, 0));
            const bool is_open = needs_more_colors(search, level, largest - size);
            if (const int greedy = is_open && steps == 0 ? grow_greedily(search, largest) : 0) {
                write_clique(search, SPARE, root, largest = greedy, found.row(item, 0));
                steps = 1;
                continue;
            }
            steps += search.steps_for(search.size_of(search.set(level, CANDIDATES)));
            if (!is_open && --level < 0) break;
            level = descend(search, level);
            if (steps >= search.allowance(turn) || level == DEPTH - 1) break;
        }
        if (lane_id() == 0) found.counts[item] = largest >= least;
        search.leave(turn, item, level);
    });
}

// A thread writes a clique's successors in their order, and leaves a gap for the root.
KERNEL spell(Csr graph, const i64* __restrict__ rows, i32 width, const i64* __restrict__ picks, i64 count,
             const i64* __restrict__ starts, i32* __restrict__ cliques) {
    for (i64 i = thread_id(); i < count; i += thread_count()) {
        const i64* row = rows + picks[i] * width;
        const i32 root = (i32)row[ROOT], size = (i32)row[SIZE];
        const i64 start = graph.start(root);
        i32* clique = cliques + starts[i];
        int before = 0, word = -1;
        u32 left = 0;
        for (int place = 0; place < size - 1; ++place, left &= left - 1) {
            while (!left) left = ((const u32*)(row + SETS))[++word];
            const i32 v = graph.target(start + 32 * word + __ffs(left) - 1);
            clique[place + (v > root)] = v;
            before += v < root;
        }
        clique[before] = root;
    }
}
