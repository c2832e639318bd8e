// Shortest-path searches, whole or pruned. The grid shares one frontier of all the searches at hand.
//
// Counting hops, a level is pushed along the frontier's arcs or, once those are a large share of all
// that are left, pulled by the vertices not yet seen (Beamer, Asanović and Patterson, 2012). With
// lengths, vertices past a threshold wait in a pile until the nearer ones have settled (Davidson,
// Baxter, Garland and Owens, 2014). `steer` chooses each step, and takes the narrow ones itself.
//
// Inputs:     Adjacency lists, each search's starts, and the reversed lists or the width of a bucket.
//             Pruned searches have a limit for each vertex.
// Layout:     An item is a vertex in one search. Whole searches have a row of items each. Pruned ones
//             share a hash table, so their memory follows their visits. Two frontiers, two piles
//             and, where levels may be pulled, two sets of bits take turns. Distances are the bits
//             of doubles, for atomicMin.
// Invariants: Distances only fall, and an item is queued at most once in a round. Rounding is
//             monotone, so the distances are the very ones that Dijkstra's method gives.
// Heuristics: A lone search pulls a wide level once its work, times PULL_ADVANTAGE, is more than
//             what is left. After a split that frees nobody, the threshold leaps the gap.
#define RESIDENT_BLOCKS 3  // only `steer` uses the registers that this allows
#include "include/rounds.cuh"

enum Step { DONE, PUSH, PULL, SPLIT };

constexpr int PULL_ADVANTAGE = 14;  // most vertices find a parent among their first arcs
constexpr int PULL_ROW_COST = 4;    // in mean rows. So few arcs are tried that rows matter more
constexpr int MOST_PROBES = 256;    // more show that the table is too small
constexpr u64 NO_KEY = ~0ull;

struct Course {
    i64 step, work;
    i64 visits;  // of pruned searches, or -1 if they found no room
    i64 round, splits, pulls, explored;
    f64 passed, threshold;
    u64 least;  // of the distances that the last split kept
    i32 pile_sizes[2], num_visited, is_full;
};

// See contracts/shortest_paths.py.
RECORD Pruning {
    u64* keys;  // an item's search and its vertex, or null for whole searches
    i32* visited;
    const i32* ties;
    const f64* limits;
    const i32* limit_ties;
    f64 step;

    DEVICE bool admits(i32 search, i32 v, f64 distance) const {
        const f64 limit = __ldg(limits + v);
        return distance < limit || (distance == limit && __ldg(ties + search) < __ldg(limit_ties + v));
    }

    // Finds or makes the item, or returns -1.
    DEVICE i32 enter(i32 search, i32 v, u32 slots) const {
        const u64 key = (u64)search << 32 | v;
        u32 at = __umulhi(random_bits(0, key) >> 32, slots);
#pragma unroll 1
        for (int probes = 0; probes < MOST_PROBES; ++probes, at = at + 1 < slots ? at + 1 : 0) {
            u64 held = peek(keys + at);
            if (held == NO_KEY) held = atomicCAS(keys + at, NO_KEY, key);
            if (held == NO_KEY || held == key) return at;
        }
        return -1;
    }
};

RECORD Search {
    SharedFrontier frontiers;  // two, which take turns
    Csr backward;              // of no rows, if nothing may be pulled
    Pruning pruning;
    u64* distances;
    i64* state;      // a `Course`
    i32* queued_in;  // the last round that queued each item
    i32* piles;      // two, which take turns
    const f64* bucket_width;  // null without lengths, where nobody need wait
    u32* seen_bits;           // one for each item. Whole searches by hops have them instead of those three
    f64 cutoff;               // of whole searches

    DEVICE Course& course() const { return *(Course*)state; }
    DEVICE const Csr& graph() const { return frontiers.frontier.csr; }
    DEVICE SharedFrontier now() const { return frontiers.number(course().round & 1); }
    DEVICE SharedFrontier next() const { return frontiers.number(~course().round & 1); }
    DEVICE i32 seen_words() const { return frontiers.frontier.room / 32 + 1; }
    DEVICE u32* seen(i64 pulls) const { return seen_bits + (pulls & 1) * seen_words(); }
    DEVICE i32* pile(i64 splits) const { return piles + (splits & 1) * frontiers.frontier.room; }
    DEVICE i32* pile_size(i64 splits) const { return course().pile_sizes + (splits & 1); }

    DEVICE i32 vertex_of(i32 item) const {
        return pruning.keys ? (i32)peek(pruning.keys + item) : (u32)item % graph().rows;
    }

    // The item of v in a pruned search, or -1 if it may not enter at this distance.
    DEVICE i32 admit(bool real, i32 search, i32 v, f64 distance) const {
        if (!real || !pruning.admits(search, v, distance) || peek(&course().is_full)) return -1;
        const i32 item = pruning.enter(search, v, frontiers.frontier.room);
        if (item < 0) atomicExch(&course().is_full, 1);
        return item;
    }

    DEVICE void push_hops(Crew crew) const {
        const SharedFrontier from = now(), into = next();
        const u64 hops = __double_as_longlong((f64)course().round);
        u32* words = seen(course().pulls);
        from.for_each(0, from.frontier.count(), crew, [&](i64 arc, i32 u, i32 own, bool real) {
            const u32 v = graph().target(arc), item = own - u + v, bit = 1u << item % 32;
            u32* word = words + item / 32;
            const bool is_new = (real & !(peek(word) & bit)) && !(atomicOr(word, bit) & bit);
            if (is_new) distances[item] = hops;
            into.add(is_new, v, item);
        });
    }

    // Any parent that has been seen is of the last level, so the news go to another set of bits.
    // Vertices that find no parent try twice as many arcs in each turn.
    DEVICE void pull(Crew crew) const {
        const u32* before = seen(course().pulls - 1);
        u32* after = seen(course().pulls);
        const u64 hops = __double_as_longlong((f64)course().round);
        crew.for_each(seen_words(), [&](i64 word, bool real) {
            if (real && before[word]) atomicOr(after + word, before[word]);
        });
        const int row_cost = (int)min(PULL_ROW_COST * (backward.start(backward.rows) / backward.rows + 1), (i64)1 << 20);
        Stretch(backward.indptr, 0, backward.rows, row_cost, crew).for_each_part(1, 0, [&](Part part) {
            const i64 stop = part.start + (part.is_real && !has_bit(before, part.row) ? part.size : 0);
            const u32 own_lane = 1u << lane_id(), bit = 1u << part.row % 32;
            u32 found = 0;
            for (i64 arc = part.start, turn = 2;; arc += turn, turn *= 2) {
                const u32 size = found & own_lane ? 0 : (u32)max(min(stop - arc, turn), (i64)0);
                if (!__ballot_sync(ALL_LANES, size)) break;
                for_each_packed(arc, size, [&](i64 tried, int owner, bool) {
                    found |= has_bit(before, backward.target(tried)) << owner;
                });
                found = warp_or(found);
            }
            const bool is_new = found & own_lane && !(atomicOr(after + part.row / 32, bit) & bit);
            if (is_new) distances[part.row] = hops;
            next().add(is_new, part.row, part.row);
        });
    }

    DEVICE void push_lengths(Crew crew) const {
        const SharedFrontier from = now(), into = next();
        const i32 round = (i32)course().round, splits = course().splits & 1;
        const f64 threshold = bucket_width ? course().threshold : __longlong_as_double(FAR);
        from.for_each(0, from.frontier.count(), crew, [&](i64 arc, i32 u, i32 own, bool real) {
            const i32 v = graph().target(arc);
            const f64 distance = distance_at(distances, own) + (bucket_width ? graph().weight(arc) : pruning.step);
            const i32 item = pruning.keys ? admit(real, peek(pruning.keys + own) >> 32, v, distance)
                             : real       ? own - u + v
                                          : -1;
            const u64 bits = __double_as_longlong(distance);
            const bool is_shorter = item >= 0 && distance <= cutoff && bits < peek(distances + item);
            if (!__ballot_sync(ALL_LANES, is_shorter)) return;
            const u64 before = is_shorter ? atomicMin(distances + item, bits) : 0;
            const bool is_near = distance <= threshold;
            into.add(is_near && bits < before && is_first_to_stamp(queued_in + item, round), v, item);
            append(pile(splits), pile_size(splits), !is_near && before == FAR, item);
            if (pruning.keys) append(pruning.visited, &course().num_visited, before == FAR, item);
        });
    }

    // Those that came within the passed threshold while they waited have had their turn.
    DEVICE void split(Crew crew) const {
        const i64 splits = course().splits;
        const f64 passed = course().passed, threshold = course().threshold;
        u64 least = FAR;
        crew.for_each(course().work, [&](i64 i, bool real) {
            const i32 item = pile(splits - 1)[i];
            const f64 distance = real ? distance_at(distances, item) : 0;
            next().add(passed < distance && distance <= threshold, vertex_of(item), item);
            append(pile(splits), pile_size(splits), distance > threshold, item);
            if (distance > threshold) least = min(least, (u64)__double_as_longlong(distance));
        });
        if (least < peek(&course().least)) atomicMin(&course().least, least);
    }

    DEVICE void advance(Crew crew) const {
        if (course().step == SPLIT) split(crew);
        else if (course().step == PULL) pull(crew);
        else if (seen_bits) push_hops(crew);
        else push_lengths(crew);
    }

    DEVICE void choose_step() const {
        Course& own = course();
        *now().frontier.size = 0, ++own.round;
        if (peek(&own.is_full)) {
            own.step = DONE, own.visits = -1;
        } else if (seen_bits && own.round > cutoff) {
            own.step = DONE;
        } else if ((own.work = now().frontier.work())) {
            own.explored += own.work;
            const i64 rows = backward.rows, left = rows ? backward.start(rows) + rows - own.explored : 0;
            const bool pulls = rows && own.work > NARROW && own.work * PULL_ADVANTAGE > left + rows;
            own.step = pulls ? PULL : PUSH;
            if (pulls) ++own.pulls, own.work = backward.start(rows) + rows;
        } else if ((own.work = peek(pile_size(own.splits)))) {
            // After a split that freed nobody, leap over the gap.
            const f64 from = own.step == SPLIT ? distance_at(&own.least, 0) : own.threshold;
            own.step = SPLIT, own.passed = own.threshold, own.threshold = from + *bucket_width;
            own.least = FAR, *pile_size(++own.splits) = 0;
        } else {
            own.step = DONE, own.visits = peek(&own.num_visited);
        }
    }
};

// Each row of `starts` begins a search.
KERNEL begin(Search search, Csr starts) {
    for_each_arc_slot(starts.indptr, starts.rows, [&](i64 at, i32 i, bool real) {
        const i32 v = starts.target(at);
        const Pruning& pruning = search.pruning;
        const i32 item = pruning.keys ? search.admit(real, i, v, 0) : real ? i * search.graph().rows + v : -1;
        search.next().add(item >= 0, v, item);
        if (pruning.keys) append(pruning.visited, &search.course().num_visited, item >= 0, item);
        if (item < 0) return;
        search.distances[item] = 0;
        if (search.seen_bits) atomicOr(search.seen_bits + item / 32, 1u << item % 32);
    });
}

KERNEL steer(Search search, i32 most) {
    take_narrow_steps(search, NARROW, most, [&] { return search.advance(whole_grid()), true; });
}

KERNEL advance(Search search) { take_wide_step(search); }

KERNEL list_visits(Search search, i32* __restrict__ vertices, i32* __restrict__ searches,
                   u64* __restrict__ distances) {
    for (i64 i = thread_id(); i < search.course().visits; i += thread_count()) {
        const i32 item = search.pruning.visited[i];
        const u64 key = search.pruning.keys[item];
        vertices[i] = (i32)key, searches[i] = (i32)(key >> 32), distances[i] = search.distances[item];
    }
}
