// The passes over a graph's arcs that score them, draw a sample and reweight it.
//
// Inputs:     Symmetric adjacency lists, with weights or without.
// Layout:     Scores and ranks are float32 arrays beside the arcs, read and written in whole lines.
// Invariants: Every formula is symmetric in an arc's ends, to the last bit. Only integers are added
//             by atomics, so every run gives the same.
// Heuristics: Work is shared out by arc. A warp makes one atomic for each row that it holds, and
//             passes that need no rows never look for them.
#include "include/arcs.cuh"
#include "include/row_sums.cuh"
#include "include/selection.cuh"

constexpr f32 LEAST = 0x1p-60f, UNIT = 0x1p24f, SURPRISE = 2;  // as in contracts/sparsifiers.py
constexpr int LANES_PER_ARC = 4;                               // whose doubles fill a sector

// As `for_each_arc_slot`, in no fixed order. The graphs that are worth thinning have long rows.
template <class Visit>
DEVICE void for_each_in_rows(const Csr& graph, Visit visit) {
    Stretch(graph.indptr, 0, graph.rows, 1).for_each_part(1, 0, [&](Part part) {
        const i32 first = part.row - lane_id();
        for_each_in_runs(graph, part.start, part.size,
                         [&](i64 arc, i32, int owner, bool real) { visit(arc, first + owner, real); });
    });
}

DEVICE f64 weight_of(const Csr& graph, i64 arc) { return graph.weights ? graph.weight(arc) : 1.0; }
DEVICE f32 chance_of(f32 rate, f32 score) { return min(rate * score, 1.0f); }

DEVICE void add_count(i32* counts, i32 u, const Run& run, bool vote) {
    const int count = run.count(vote);
    if (run.is_first && count) atomicAdd(counts + u, count);
}

RECORD Points {
    const f64* cells;  // or null
    i32 width;

    // Each lane brings a pair, and its group of lanes measures theirs in turn.
    DEVICE f64 squared_distance(i32 u, i32 v) const {
        const int member = lane_id() % LANES_PER_ARC;
        f64 own = 0;
#pragma unroll 2
        for (int turn = 0; turn < LANES_PER_ARC; ++turn) {
            const int lane = lane_id() - member + turn;
            const f64* first = cells + (i64)__shfl_sync(ALL_LANES, u, lane) * width;
            const f64* second = cells + (i64)__shfl_sync(ALL_LANES, v, lane) * width;
            f64 sum = 0;
#pragma unroll 2
            for (int column = member; column < width; column += LANES_PER_ARC) {
                const f64 gap = __ldg(first + column) - __ldg(second + column);
                sum += gap * gap;
            }
            sum = warp_sum(sum, LANES_PER_ARC);
            own = turn == member ? sum : own;
        }
        return own;
    }
};

KERNEL score_arcs(Csr graph, const f64* __restrict__ scales, f32 overlap, Points points,
                  f32* __restrict__ out, i32* surprised) {
    bool is_surprised = false;
    for_each_in_rows(graph, [&](i64 arc, i32 u, bool real) {
        const i32 v = graph.target(arc);
        const f64 weight = weight_of(graph, arc);
        const f32 a = (f32)(weight * scales[u]), b = (f32)(weight * scales[v]);
        const f32 local = a + b - overlap * (a * b);
        const f32 rest = points.cells ? (f32)(weight * points.squared_distance(u, v)) : 0;
        is_surprised |= rest > SURPRISE * local;
        if (real) out[arc] = max(LEAST, local + rest);
    });
    if (__syncthreads_or(is_surprised) && threadIdx.x == 0) atomicExch(surprised, 1);
}

// Each block leaves its number of certain arcs, and the sum of its other chances.
KERNEL sum_chances(const f32* __restrict__ scores, i64 arcs, f32 rate, f64* __restrict__ sums) {
    u32 certain = 0;
    f64 rest = 0;
#pragma unroll 4
    for (i64 arc = thread_id(); arc < arcs; arc += thread_count()) {
        const f32 chance = rate * scores[arc];
        certain += chance >= 1;
        rest += chance < 1 ? chance : 0;
    }
    const f64 all_certain = block_sum((f64)certain), all_rest = block_sum(rest);
    if (threadIdx.x == 0) sums[blockIdx.x] = all_certain, sums[gridDim.x + blockIdx.x] = all_rest;
}

RECORD Tally {
    i32* drawn;
    i32* certain;
    u64* expected;
};

// An edge's fraction has the odds of 31 bits against their complement.
KERNEL rank_arcs(Csr graph, const f32* __restrict__ scores, f32 rate, u64 key,
                 f32* __restrict__ ranks, Tally tally) {
    for_each_in_rows(graph, [&](i64 arc, i32 u, bool real) {
        const i32 v = graph.target(arc);
        const i32 bits = (i32)(random_bits(key, (u64)min(u, v) << 32 | max(u, v)) >> 33);
        const f32 chance = chance_of(rate, scores[arc]);
        const f32 luck = (f32)bits + 0.5f, against = (f32)(0x7FFFFFFF - bits) + 0.5f;
        const f32 rank = luck * (1 - chance) / (against * chance);
        if (real) ranks[arc] = rank;
        const Run run(u);
        add_count(tally.drawn, u, run, real && rank <= 1);
        add_count(tally.certain, u, run, real && chance == 1);
        const u32 expected = run.sum(real && chance < 1 ? (u32)(chance * UNIT) : 0);
        if (run.is_first && expected) atomicAdd(tally.expected + u, (u64)expected);
    });
}

KERNEL handicap(Csr graph, f32* __restrict__ ranks, const f32* __restrict__ handicaps, i32* drawn) {
    for_each_in_rows(graph, [&](i64 arc, i32 u, bool real) {
        f32 rank = 2;
        if (real) ranks[arc] = rank = ranks[arc] * (handicaps[u] * handicaps[graph.target(arc)]);
        add_count(drawn, u, Run(u), rank <= 1);
    });
}

// A warp has whole words to itself, so it needs no atomics.
KERNEL mark_between(const f32* __restrict__ ranks, i64 arcs, f32 low, f32 high,
                    u32* __restrict__ marks, i32* __restrict__ counts) {
    for (i64 arc = thread_id(); arc - lane_id() < arcs; arc += thread_count()) {
        const f32 rank = arc < arcs ? ranks[arc] : low;
        const u32 word = __ballot_sync(ALL_LANES, low < rank && rank <= high);
        if (word && lane_id() == 0) marks[arc >> 5] = word, counts[arc >> 5] = __popc(word);
    }
}

KERNEL list_marked(const u32* __restrict__ marks, const i64* __restrict__ ends, i64 words,
                   i64* __restrict__ arcs) {
    for (i64 word = thread_id(); word < words; word += thread_count())
        for (u32 left = marks[word]; left; left &= left - 1)
            arcs[ends[word] - __popc(left)] = word * WARP + __ffs(left) - 1;
}

KERNEL take_marked(Csr graph, i64 arcs, const f32* __restrict__ scores, f32 rate,
                   const u32* __restrict__ marks, const i64* __restrict__ ends,
                   i32* __restrict__ indices, f64* __restrict__ weights) {
    const Selection drawn{marks, ends};
    for (i64 arc = thread_id(); arc < arcs; arc += thread_count()) {
        if (!drawn.has(arc)) continue;
        const f32 chance = chance_of(rate, scores[arc]);
        const i64 place = drawn.before(arc);
        indices[place] = graph.target(arc);
        weights[place] = weight_of(graph, arc) / (chance < 1 ? chance : -1.0f);
    }
}

KERNEL sum_uncertain(Csr sample, Relay relay, const f64* __restrict__ scales,
                     f64* __restrict__ sums) {
    const auto terms_of = [&](i32, int) {
        return [&](i64 arc) {
            const f64 weight = sample.weight(arc);
            return weight > 0 ? weight * scales[sample.target(arc)] : 0.0;
        };
    };
    sum_rows<f64>(sample.indptr, 0, sample.rows, relay, terms_of,
                  [&](i64 u, int, f64 sum) { sums[u] = sum; });
}

KERNEL rescale(Csr lists, f64* __restrict__ weights, const f64* __restrict__ scales) {
    for_each_in_rows(lists, [&](i64 arc, i32 u, bool real) {
        if (real) weights[arc] *= weights[arc] > 0 ? scales[u] * scales[lists.target(arc)] : -1.0;
    });
}
