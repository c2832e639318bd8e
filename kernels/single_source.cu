// One shortest-path search by the whole grid.
//
// Counting hops, a level is pushed along the frontier's arcs or, once those are a large share of all
// that are left, pulled by the vertices not yet seen (Beamer, Asanović and Patterson, 2012). With
// lengths, vertices past a threshold wait in a pile until the nearer ones have settled (Davidson,
// Baxter, Garland and Owens, 2014). `steer` chooses each step, and takes the narrow ones itself.
//
// Inputs:     Adjacency lists, the starts, and either the reversed lists or the width of a bucket.
// Layout:     Two frontiers and two piles, which take turns. Distances are the bits of doubles, for
//             atomicMin.
// Invariants: Distances only fall, and a vertex is queued at most once in a round.
// Heuristics: A wide level is pulled once its work, times PULL_ADVANTAGE, is more than what is left.
//             After a split that frees nobody, the threshold leaps the gap.
#include "include/rounds.cuh"

enum Step { DONE, PUSH, PULL, SPLIT };

constexpr int PULL_ADVANTAGE = 14;  // most vertices find a parent among their first arcs

struct Course {
    i64 step, work;
    i64 round, splits, explored;
    f64 passed, threshold;
    u64 least;  // of the distances that the last split kept
    i32 pile_sizes[2];
};

RECORD Search {
    Frontier frontiers;  // two, which take turns
    Csr backward;        // of no rows, if nothing may be pulled
    u64* distances;
    i64* state;      // a `Course`
    u32* seen;       // a bit for each vertex. The rest is for lengths
    i32* queued_in;  // the last round that queued each vertex
    i32* piles;      // two, which take turns
    const f64* bucket_width;

    DEVICE Course& course() const { return *(Course*)state; }
    DEVICE Frontier now() const { return frontiers.number(course().round % 2); }
    DEVICE Frontier next() const { return frontiers.number(1 - course().round % 2); }
    DEVICE i32* pile(i64 splits) const { return piles + splits % 2 * frontiers.csr.rows; }
    DEVICE i32* pile_size(i64 splits) const { return course().pile_sizes + splits % 2; }

    DEVICE void push_hops() const {
        const Listed from = now().listed();
        const Frontier into = next();
        const u64 hops = __double_as_longlong((f64)course().round);
        from.for_each([&](i64, i64 arc, i32, bool real) {
            const u32 v = from.csr.target(arc), bit = 1u << v % 32;
            u32* word = seen + v / 32;
            const bool is_new = (real & !(peek(word) & bit)) && !(atomicOr(word, bit) & bit);
            if (is_new) distances[v] = hops;
            into.add(is_new, v);
        });
    }

    DEVICE void push_lengths() const {
        const Listed from = now().listed();
        const Frontier into = next();
        const i64 round = course().round, splits = course().splits;
        const f64 threshold = course().threshold;
        from.for_each([&](i64, i64 arc, i32 i, bool real) {
            const i32 v = from.csr.target(arc);
            const f64 distance = distance_at(distances, from.vertices[i]) + from.csr.weight(arc);
            const u64 bits = __double_as_longlong(distance);
            const bool is_shorter = real & (bits < peek(distances + v));
            if (!__ballot_sync(ALL_LANES, is_shorter)) return;
            const u64 before = is_shorter ? atomicMin(distances + v, bits) : 0;
            const bool is_near = distance <= threshold;
            into.add(is_near && bits < before && is_first_to_stamp(queued_in + v, (i32)round), v);
            append(pile(splits), pile_size(splits), !is_near && before == FAR, v);
        });
    }

    // Those that came within the passed threshold while they waited have had their turn.
    DEVICE void split() const {
        const i64 splits = course().splits, count = course().work;
        const f64 passed = course().passed, threshold = course().threshold;
        u64 least = FAR;
        for (i64 i = thread_id(); i - lane_id() < count; i += thread_count()) {
            const i32 v = pile(splits - 1)[min(i, count - 1)];
            const f64 distance = i < count ? distance_at(distances, v) : 0;
            next().add(passed < distance && distance <= threshold, v);
            append(pile(splits), pile_size(splits), distance > threshold, v);
            if (distance > threshold) least = min(least, (u64)__double_as_longlong(distance));
        }
        if (least < peek(&course().least)) atomicMin(&course().least, least);
    }

    DEVICE void advance() const {
        if (course().step == SPLIT) split();
        else if (frontiers.csr.weights) push_lengths();
        else push_hops();
    }

    DEVICE void choose_step() const {
        Course& own = course();
        *now().size = 0, ++own.round;
        if ((own.work = now().work())) {
            own.explored += own.work;
            const i64 rows = backward.rows, left = rows ? backward.start(rows) + rows - own.explored : 0;
            const bool pulls = rows && own.work > NARROW && own.work * PULL_ADVANTAGE > left + rows;
            own.step = pulls ? PULL : PUSH;
        } else if ((own.work = peek(pile_size(own.splits)))) {
            // After a split that freed nobody, leap over the gap.
            const f64 from = own.step == SPLIT ? distance_at(&own.least, 0) : own.threshold;
            own.step = SPLIT, own.passed = own.threshold, own.threshold = from + *bucket_width;
            own.least = FAR, *pile_size(++own.splits) = 0;
        } else {
            own.step = DONE;
        }
    }
};

KERNEL begin(Search search, const i32* __restrict__ starts, i32 count) {
    for (i64 i = thread_id(); i - lane_id() < count; i += thread_count()) {
        const i32 v = starts[min(i, (i64)count - 1)];
        search.next().add(i < count, v);
        if (i >= count) continue;
        search.distances[v] = 0;
        atomicOr(search.seen + v / 32, 1u << v % 32);
    }
}

KERNEL steer(Search search, i32 most) {
    take_narrow_steps(search, NARROW, most, [&] { return search.advance(), true; });
}

KERNEL advance(Search search) { search.advance(); }

// A warp takes a word of `seen`, and writes its next state to `seen_after`. Any parent that has been
// seen is of the last level. Vertices that find none try twice as many arcs in each turn.
KERNEL pull(Search search, u32* __restrict__ seen_after) {
    const Csr& csr = search.backward;
    const u64 hops = __double_as_longlong((f64)search.course().round);
    for (i64 word = warp_id(); word * WARP < csr.rows; word += warp_count()) {
        const i64 v = min(word * WARP + lane_id(), (i64)csr.rows);
        const u32 before = search.seen[word], own_bit = 1u << lane_id();
        const i64 stop = csr.start(v + (v < csr.rows && !(before & own_bit)));
        u32 found = 0;
        for (i64 arc = csr.start(v), turn = 2;; arc += turn, turn *= 2) {
            const u32 size = found & own_bit ? 0 : (u32)max(min(stop - arc, turn), (i64)0);
            if (!__ballot_sync(ALL_LANES, size)) break;
            for_each_packed(arc, size, [&](i64 tried, int owner, bool) {
                found |= has_bit(search.seen, csr.target(tried)) << owner;
            });
            found = warp_or(found);
        }
        if (lane_id() == 0) seen_after[word] = before | found;
        if (found & own_bit) search.distances[v] = hops;
        search.next().add(found & own_bit, (i32)v);
    }
}
