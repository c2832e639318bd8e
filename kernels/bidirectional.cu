// One shortest path, searched from both of its ends.
//
// The two ends take turns to settle a bucket of distances, as in shortest_paths.cu, until they meet.
// The source's end then goes on alone, where the other shows that a shortest path may run. Last, hops
// are counted along the tight arcs, and the path is read back from the target.
//
// Inputs:     Arcs in both directions, with lengths or without, two vertices, and clean scratch.
// Layout:     Side 0 is the source's, and side 1 the target's. Each has its distances, as the bits of
//             doubles, and two piles that take turns. Frontiers are empty between buckets, so the
//             sides share two. A link is a vertex's hops, and below them its parent.
// Invariants: Sums from the target round otherwise than sums from the source, so they only bound the
//             search, with slack. Every vertex of a shortest path gets the distance that a whole
//             search would give it. The scratch is left clean, in the time that it took to fill.
// Heuristics: The side that has done less work goes next. A vertex is passed over if any path through
//             it would be longer than one that is known. A small search ends in its first launch.
#define RESIDENT_BLOCKS 3  // only `steer` uses the registers that this allows
#include "include/rounds.cuh"

enum Step { DONE, SPLIT, PUSH, START, LINK, TRACE, CLEAN };

constexpr u64 NO_LINK = ~0ull;
constexpr int TRACED_AT_ONCE = 16;  // vertices, each of which waits for the one before

struct Course {
    i64 step, work;
    i64 path_size;
    i64 round, side, hops, untraced, have_met;
    i64 splits[2], explored[2];
    f64 bound, passed, thresholds[2];
    f64 beyond;      // no distance of the resting side will fall below this
    u64 shortest;    // of the paths found
    u64 nearest[2];  // at most the distance of any vertex that waits in a pile
    i32 pile_sizes[4], num_visited[2];
};

RECORD Meeting {
    Frontier frontiers;
    const f64* bucket_width;  // null without lengths, where a bucket is a level
    u64* distances;
    u64* links;
    i32* queued_in;  // the last round that queued each vertex
    i32* visited;
    i32* piles;  // and in the end the path
    Csr backward;
    i64* state;  // a `Course`
    i32 source;  // this and the rest are a `Route`: see contracts/shortest_paths.py
    i32 target;
    f64 least;
    f64 slack;

    DEVICE Course& course() const { return *(Course*)state; }
    DEVICE u64* distances_of(i64 side) const { return distances + side * backward.rows; }
    DEVICE i32* visited_by(i64 side) const { return visited + side * backward.rows; }
    DEVICE i32* pile(i64 side, i64 splits) const { return piles + (2 * side + (splits & 1)) * backward.rows; }
    DEVICE i32* pile_size(i64 side, i64 splits) const { return course().pile_sizes + 2 * side + (splits & 1); }
    DEVICE i32 waiting(i64 side) const { return peek(pile_size(side, course().splits[side])); }

    DEVICE Frontier frontier(i64 round) const {
        Frontier list = frontiers.number(round & 1);
        if (course().side) list.csr = backward;
        return list;
    }

    DEVICE bool is_hopeful(f64 distance, f64 from_other_end) const {
        return distance + min(from_other_end, course().beyond) <= course().bound;
    }

    // Calls visit(u, v, u's distance plus the arc's length, real) with whole warps.
    template <class Visit>
    DEVICE void for_each_offer(Crew crew, Visit visit) const {
        const Listed from = frontier(course().round).listed();
        const u64* own = distances_of(course().side);
        from.for_each([&](i64, i64 arc, i32 i, bool real) {
            const i32 u = from.vertices[i];
            visit(u, from.csr.target(arc), distance_at(own, u) + (bucket_width ? from.csr.weight(arc) : 1), real);
        }, crew);
    }

    static DEVICE void lower(u64* least, u64 bits) {
        if (bits < peek(least)) atomicMin(least, bits);
    }

    // Those that came within the passed threshold while they waited have had their turn.
    DEVICE void split(Crew crew) const {
        const i64 side = course().side, splits = course().splits[side];
        const f64 passed = course().passed, threshold = course().thresholds[side];
        const Frontier into = frontier(course().round + 1);
        u64 nearest = FAR;
        crew.for_each(course().work, [&](i64 i, bool real) {
            const i32 v = pile(side, splits - 1)[i];
            const f64 distance = distance_at(distances_of(side), v);
            const bool is_due = real && passed < distance && distance <= threshold;
            into.add(is_due && is_hopeful(distance, distance_at(distances_of(1 - side), v)), v);
            append(pile(side, splits), pile_size(side, splits), real && distance > threshold, v);
            if (distance > threshold) nearest = min(nearest, (u64)__double_as_longlong(distance));
        });
        lower(course().nearest + side, nearest);
    }

    DEVICE void push(Crew crew) const {
        const i64 side = course().side, splits = course().splits[side];
        const f64 threshold = course().thresholds[side];
        const i32 round = (i32)course().round;
        const Frontier into = frontier(round + 1);
        u64 *own = distances_of(side), shortest = FAR, nearest = FAR;
        for_each_offer(crew, [&](i32, i32 v, f64 distance, bool real) {
            const f64 rest = distance_at(distances_of(1 - side), v);
            const u64 bits = __double_as_longlong(distance);
            shortest = min(shortest, (u64)__double_as_longlong(distance + rest));
            const bool is_shorter = real && is_hopeful(distance, rest) && bits < peek(own + v);
            if (!__ballot_sync(ALL_LANES, is_shorter)) return;
            const u64 before = is_shorter ? atomicMin(own + v, bits) : 0;
            const bool is_near = distance <= threshold;
            if (is_shorter && !is_near) nearest = min(nearest, bits);
            into.add(is_near && bits < before && is_first_to_stamp(queued_in + v, round), v);
            append(pile(side, splits), pile_size(side, splits), !is_near && before == FAR, v);
            append(visited_by(side), course().num_visited + side, before == FAR, v);
        });
        lower(&course().shortest, shortest);
        lower(course().nearest + side, nearest);
    }

    DEVICE void link(Crew crew) const {
        const Frontier into = frontier(course().round + 1);
        const u64 hops = (u64)course().hops << 32;
        for_each_offer(crew, [&](i32 u, i32 v, f64 distance, bool real) {
            const bool is_tight = real && distance == distance_at(distances, v);
            const bool is_better = is_tight && (hops | u) < peek(links + v) &&
                                   is_hopeful(distance, distance_at(distances_of(1), v));
            into.add(is_better && atomicMin(links + v, hops | u) == NO_LINK, v);
        });
    }

    DEVICE void clean(Crew crew) const {
        const i64 first_side = course().num_visited[0];
        crew.for_each(course().work, [&](i64 i, bool real) {
            if (!real) return;
            const i64 side = i >= first_side;
            const i32 v = visited_by(side)[i - side * first_side];
            distances_of(side)[v] = FAR;
            if (peek(queued_in + v)) atomicExch(queued_in + v, 0);  // both sides may have visited it
            if (side == 0) links[v] = NO_LINK;
        });
    }

    DEVICE void advance(Crew crew) const {
        const i64 step = course().step;
        if (step == SPLIT) split(crew);
        else if (step == PUSH) push(crew);
        else if (step == LINK) link(crew);
        else if (step == CLEAN) clean(crew);
        else if (step == START)
            crew.for_each(1, [&](i64, bool real) { frontier(course().round + 1).add(real, source); });
    }

    DEVICE void begin() const {
        Course& own = course();
        own.shortest = FAR;
        for (int side = 0; side < 2; ++side) {
            const i32 v = side ? target : source;
            frontiers.size[side] = 0, distances_of(side)[v] = 0, own.thresholds[side] = -1;
            *visited_by(side) = *pile(side, 0) = v, own.num_visited[side] = *pile_size(side, 0) = 1;
        }
    }

    // Once the sides have met, all that is left of the source's is one bucket.
    DEVICE void choose_bucket() const {
        Course& own = course();
        const f64 ahead = distance_at(own.nearest, 0), behind = distance_at(own.nearest, 1);
        own.have_met = ahead + behind + least > own.bound || !waiting(0) || !waiting(1);
        const i64 side = !own.have_met && own.explored[1] + waiting(1) < own.explored[0] + waiting(0);
        own.step = SPLIT, own.side = side, own.work = waiting(side);
        own.beyond = (side ? ahead : behind) + least, own.passed = own.thresholds[side];
        own.thresholds[side] = own.have_met ? own.bound : (side ? behind : ahead) + (bucket_width ? *bucket_width : 0);
        own.nearest[side] = FAR, *pile_size(side, ++own.splits[side]) = 0;
    }

    DEVICE void trace() const {
        Course& own = course();
        for (int i = 0; i < TRACED_AT_ONCE && own.untraced; ++i, --own.untraced)
            piles[own.untraced - 1] = (i32)peek(links + piles[own.untraced]);
    }

    DEVICE void choose_step() const {
        Course& own = course();
        if (own.round == 0) begin();
        else if (own.step == DONE) return;
        *frontier(own.round).size = 0, ++own.round;
        own.work = frontier(own.round).work(), own.bound = distance_at(&own.shortest, 0) * slack;
        const bool is_apart = peek(&own.shortest) == FAR;
        if (own.step == CLEAN) {
            own.step = DONE;
        } else if (own.step == TRACE && own.untraced) {
            trace();
        } else if (own.step == TRACE || (is_apart && !own.work && !(waiting(0) && waiting(1)))) {
            own.step = CLEAN, own.work = (i64)peek(own.num_visited) + peek(own.num_visited + 1);
        } else if (own.step == LINK && peek(links + target) != NO_LINK) {
            own.step = TRACE, own.work = 0, own.untraced = own.hops, own.path_size = own.hops + 1;
            piles[own.hops] = target;
        } else if (own.step >= START) {
            own.step = LINK, ++own.hops;
        } else if (own.work) {
            own.step = PUSH, own.explored[own.side] += own.work;
        } else if (own.have_met) {
            own.step = START, own.work = 1, links[source] = 0;
        } else {
            choose_bucket();
        }
    }
};

KERNEL steer(Meeting meeting, i32 most) {
    take_narrow_steps(meeting, NARROW, most, [&] { return meeting.advance(whole_grid()), true; });
}

KERNEL advance(Meeting meeting) { take_wide_step(meeting); }
