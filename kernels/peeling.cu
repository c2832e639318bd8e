// Peeling vertices for cores, or edges for trusses, in rounds that each remove all that is due.
//
// A round is shared out by arc, or for edges by the members of their lesser ends' rows. Where several
// edges of a triangle go together, the first of them lowers the rest (Kabir and Madduri, 2017).
// `steer` chooses each step, and takes the narrow ones itself.
//
// Inputs:     The rows that give each item's work, and its count. For edges, the graph and their
//             numbers too.
// Layout:     Two frontiers that take turns, and the round in which each item goes.
// Invariants: An item becomes due once: when a scan finds it at the level, or its count falls to
//             that.
// Heuristics: Only when a round leaves nothing due are all items scanned. That tries the next level,
//             and finds the least count in case nobody is there.
#include "include/rounds.cuh"

enum Step { DONE, PEEL, GATHER };
constexpr i32 NO_COUNT = 0x7FFFFFFF;

struct Course {
    i64 step, work;
    i64 round, gone, part, parts;
    u64 least;  // of the counts that the last scan met
    i32 level;
};

// See contracts/peeling.py. It has no rows where vertices are peeled.
RECORD NumberedEdges {
    Csr csr;
    const i32* of_arcs;
    const i32* hubs;
    const i32* others;
};

RECORD Peel {
    Frontier frontiers;  // two, which take turns
    Csr back;            // a directed graph's reversed arcs, which the frontiers' offsets include
    NumberedEdges edges;
    i64* state;  // a `Course`
    i32* counts;
    i32* due_in;  // the round in which each item goes, or 0
    i32* levels;
    i64 most_work;  // of a launch. A round of edges may have far more than the graph has arcs

    DEVICE Course& course() const { return *(Course*)state; }
    DEVICE Frontier now() const { return frontiers.number(course().round % 2); }
    DEVICE Frontier next() const { return frontiers.number(1 - course().round % 2); }

    // The whole warp must call these two.
    DEVICE void make_due(bool is_due, i32 item) const {
        if (is_due) atomicExch(due_in + item, (i32)course().round + 1), levels[item] = course().level;
        next().add(is_due, item);
    }

    DEVICE void lower(bool wanted, i32 item) const {
        const i32 level = course().level;
        make_due(wanted && peek(counts + item) > level && atomicAdd(counts + item, -1) == level + 1, item);
    }

    // Below 0 for an item of an earlier round, 0 for one of this round, and above 0 for the rest.
    DEVICE int rounds_left(i32 item) const {
        const i32 round = peek(due_in + item);
        return round ? round - (i32)course().round : 1;
    }

    // The far end at a step of u's work, which goes through its own row and then its row in `back`.
    DEVICE i32 either_way(i32 u, i64 step) const {
        const i64 arc = step - back.start(u), stop = frontiers.csr.stop(u) - back.stop(u);
        return arc < stop ? frontiers.csr.target(arc) : back.target(step - stop);
    }

    DEVICE void peel_vertices(Crew crew) const {
        const Listed due = now().listed();
        due.for_each([&](i64, i64 step, i32 i, bool real) {
            lower(real, back.rows ? either_way(due.vertices[i], step) : due.csr.target(step));
        }, crew);
    }

    DEVICE void peel_edges(Crew crew) const {
        const Listed due = now().listed();
        due.for_each([&](i64, i64 step, i32 i, bool real) {
            const i32 edge = due.vertices[i], hub = __ldg(edges.hubs + edge);
            const i64 arc = edges.csr.start(__ldg(edges.others + edge)) + step - due.csr.start(edge);
            const i32 w = edges.csr.target(arc), second = __ldg(edges.of_arcs + arc);
            const int second_left = rounds_left(second);
            const Row row = edges.csr.row(max(w, hub));
            const bool is_open = real && (second_left > 0 || (second_left == 0 && edge < second));
            const int at = is_open ? position_of(row.items, row.size, min(w, hub)) : -1;
            if (!__ballot_sync(ALL_LANES, at >= 0)) return;
            const i32 third = at < 0 ? edge : __ldg(edges.of_arcs + edges.csr.start(max(w, hub)) + at);
            const int third_left = rounds_left(third);
            const bool falls = third_left > 0 || (third_left == 0 && edge < third);
            lower(falls && second_left > 0, second);
            lower(falls && third_left > 0, third);
        }, crew);
    }

    DEVICE void gather(Crew crew) const {
        i32 least = NO_COUNT;
        crew.for_each(frontiers.csr.rows, [&](i64 item, bool real) {
            const i32 count = real && !due_in[item] ? counts[item] : NO_COUNT;
            make_due(count == course().level, item);
            least = min(least, count);
        });
        if ((u64)least < peek(&course().least)) atomicMin(&course().least, (u64)least);
    }

    DEVICE void advance(Crew crew) const {
        if (course().step == GATHER) return gather(crew);
        crew = {course().part * crew.warps + crew.warp, course().parts * crew.warps};
        if (edges.csr.rows) peel_edges(crew);
        else peel_vertices(crew);
    }

    DEVICE void choose_step() const {
        Course& own = course();
        if (own.step == PEEL && ++own.part < own.parts) return;
        own.work = frontiers.csr.rows, own.part = 0;
        *now().size = 0, ++own.round, own.gone += now().count();
        if (own.gone == frontiers.csr.rows) {
            own.step = DONE;
        } else if (now().work()) {
            own.step = PEEL, own.work = now().work(), own.parts = own.work / most_work + 1;
        } else {
            own.level = own.step == PEEL ? own.level + 1 : (i32)peek(&own.least);
            own.step = GATHER, own.least = NO_COUNT;
        }
    }
};

KERNEL steer(Peel peel, i32 most) {
    take_narrow_steps(peel, NARROW, most, [&] { return peel.advance(whole_grid()), true; });
}

KERNEL advance(Peel peel) { take_wide_step(peel); }
