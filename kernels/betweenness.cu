// Brandes's dependencies from several sources at once, which share the whole grid level by level.
//
// On the way out an item pushes its count of paths along its tight arcs. Without lengths that is the
// search itself. With them the distances are known, and an item joins a level when all its parents
// have pushed (Kahn's method). On the way back, the levels pull their dependencies.
//
// Inputs:     Adjacency lists, sources and, with lengths, the distances from each.
// Layout:     An item is a vertex for one source, and each source has a row of them. One list has
//             every item reached, in the order of the levels.
// Invariants: Tight arcs lead to later levels. Counts of paths that pass MOST_PATHS end the job, and
//             the host takes it again with logarithms.
// Heuristics: The host takes as many sources as have room. `steer` runs the narrow levels itself.
#define RESIDENT_BLOCKS 3  // only `steer` uses the registers that this allows
#include "include/rounds.cuh"

enum Step { DONE, COUNT_PATHS, ACCUMULATE };

constexpr f64 MOST_PATHS = 1e290;
constexpr f64 TIE = 1 + 0x1p-43;  // as in support/arithmetic.py

struct Course {
    i64 step, work;
    i64 overflowed;
    i32 depth, is_returning, has_too_many;
};

DEVICE f64 add_logarithms(f64 a, f64 b) { return max(a, b) + log1p(exp(-fabs(a - b))); }

DEVICE void add_logarithm_to(f64* address, f64 term) {
    for (u64 seen = peek((u64*)address), held = ~seen; held != seen;) {
        const u64 sum = __double_as_longlong(add_logarithms(__longlong_as_double(held = seen), term));
        seen = atomicCAS((u64*)address, held, sum);
    }
}

RECORD Brandes {
    SharedFrontier order;
    i64* state;            // a `Course`
    const f64* distances;  // or null
    i32* marks;            // an item's level or, with lengths, its parents that have yet to push
    i32* level_ends;       // the sources are level 1
    f64* paths;
    f64* dependencies;
    f64* flows;  // by arc, or null
    bool logarithms;

    DEVICE Course& course() const { return *(Course*)state; }
    DEVICE const Csr& graph() const { return order.frontier.csr; }

    DEVICE bool is_tight(i32 from, i64 arc, i32 to) const {
        const f64 near = __ldg(distances + from), far = __ldg(distances + to);
        return (near < far) & (near + graph().weight(arc) <= far * TIE);
    }

    DEVICE void count_paths(i32 depth, Crew crew) const {
        order.for_each(level_ends[depth - 1], level_ends[depth], crew, [&](i64 arc, i32 u, i32 from, bool real) {
            const i32 v = graph().target(arc), to = from - u + v;
            bool pushes, is_ready;
            if (distances) {
                pushes = real & is_tight(from, arc, to);
                is_ready = pushes && atomicAdd(marks + to, -1) == 1;
            } else {
                const i32 level = peek(marks + to);
                pushes = real & ((level == 0) | (level > depth));
                is_ready = real && level == 0 && !atomicExch(marks + to, depth + 1);
            }
            if (pushes) {
                const f64 own = paths[from];
                if (logarithms) add_logarithm_to(paths + to, own);
                else if (atomicAdd(paths + to, own) + own > MOST_PATHS) atomicExch(&course().has_too_many, 1);
            }
            order.add(is_ready, v, to);
        });
    }

    DEVICE void accumulate(i32 depth, Crew crew) const {
        order.for_each(level_ends[depth - 1], level_ends[depth], crew, [&](i64 arc, i32 u, i32 from, bool real) {
            const i32 to = from - u + graph().target(arc);
            const bool pulls = real & (distances ? is_tight(from, arc, to) : marks[to] > depth);
            if (!__ballot_sync(ALL_LANES, pulls)) return;
            f64 flow = 0;
            if (pulls) {
                const f64 share = logarithms ? exp(paths[from] - paths[to]) : paths[from] / paths[to];
                flow = share * (1 + dependencies[to]);
                if (flows) atomicAdd(flows + arc, flow);
            }
            add_by_owner(dependencies, from, flow);
        });
    }

    DEVICE void advance(Crew crew) const {
        if (course().step == COUNT_PATHS) count_paths(course().depth, crew);
        else accumulate(course().depth, crew);
    }

    // The last level has nothing to pull, and only flows need the first.
    DEVICE void choose_step() const {
        Course& own = course();
        own.overflowed = peek(&own.has_too_many);
        const i32 reached = order.frontier.count();
        if (!own.is_returning && reached > level_ends[own.depth]) level_ends[++own.depth] = reached;
        else own.is_returning = 1, own.depth = max(own.depth - 1, 0);
        if (own.overflowed || (own.is_returning && own.depth < (flows ? 1 : 2))) {
            own.step = DONE, own.is_returning = 1;
            return;
        }
        const i32 first = level_ends[own.depth - 1], stop = level_ends[own.depth];
        own.step = own.is_returning ? ACCUMULATE : COUNT_PATHS;
        own.work = stop - first + order.frontier.offsets[stop] - order.frontier.offsets[first];
    }
};

// With lengths, this also counts each item's parents. The marks start as zeros.
KERNEL begin(Brandes brandes, const i32* __restrict__ sources, i32 count) {
    const Csr& graph = brandes.graph();
    whole_grid().for_each(count, [&](i64 i, bool real) {
        const i32 item = i * graph.rows + sources[i];
        brandes.order.add(real, sources[i], item);
        if (real) brandes.paths[item] = !brandes.logarithms;
        if (real && !brandes.distances) brandes.marks[item] = 1;
    });
    if (!brandes.distances) return;
    const u32 pieces = max((u32)warp_count() / count, 1u);  // of each source's pass over the arcs
    for (i64 task = warp_id(); task < (i64)pieces * count; task += warp_count()) {
        const i32 row = (u32)task / pieces * graph.rows;
        Listed{graph, nullptr, graph.indptr, graph.rows}.for_each([&](i64, i64 arc, i32 u, bool real) {
            const i32 to = row + graph.target(arc);
            if (real & brandes.is_tight(row + u, arc, to)) atomicAdd(brandes.marks + to, 1);
        }, {(u32)task % pieces, pieces});
    }
}

KERNEL steer(Brandes brandes, i32 most) {
    take_narrow_steps(brandes, NARROW, most, [&] { return brandes.advance(whole_grid()), true; });
}

KERNEL advance(Brandes brandes) { take_wide_step(brandes); }
