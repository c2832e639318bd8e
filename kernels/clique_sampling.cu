// Thinning the search tree of cliques; pggpu/patterns/clique_tree.py describes the method.
//
// Inputs:     A batch of nodes, the level above them, and their roots' matrices.
// Layout:     Matrices are those of bit_matrix.cuh, end to end. A warp takes a node, and lists its
//             candidates in the slots of its children, so that no lane idles on a sparse row.
// Invariants: A row holds only earlier members. Every choice rests on integers, or on float steps
//             that cannot be fused, so the CPU makes the same.
// Heuristics: Candidates are coloured anew at a root, and where colours could tighten a loose bound.
#include "include/bit_matrix.cuh"

// As in pggpu/backends/contracts/clique_sampling.py.
constexpr int LOG_BITS = 32, SHARE_BITS = 20, MOST_HALVINGS = 62;
constexpr i64 LOG_ONE = 1ll << LOG_BITS, LOOSE = -4 * LOG_ONE;
constexpr f64 SHARE = 1.0 / (1 << SHARE_BITS), LN_2 = 0.6931471805599453;

RECORD Matrices {
    u32* bits;
    const i64* starts;
    const i32* sizes;

    DEVICE BitMatrix of(i32 root) const { return {bits + starts[root], (sizes[root] + 31) / 32}; }
};

RECORD Level {
    u32* candidates;
    i32* roots;
    u64* paths;
    i32* colors;
};

RECORD Nodes {
    const i32* parents;
    i32* vertices;
    i32* sizes;
    i32* halvings;
    f64* guesses;
};

RECORD Rule {
    const i64* log_factorials;
    i64 log_unit;
    i32 missing;

    DEVICE i64 log_ways(int size, int chosen) const {
        return __ldg(log_factorials + size) - __ldg(log_factorials + chosen) -
               __ldg(log_factorials + size - chosen);
    }

    // Zykov's bound: no graph has more cliques than the one with equal classes, all joined.
    DEVICE i64 log_most(int size, int colors, int chosen) const {
        return log_ways(colors, chosen) + chosen * (log_ways(size, 1) - log_ways(colors, 1));
    }
};

RECORD Outcome {
    f64* values;
    f64* bounds;
    i32* kept;
    i64 count;
    i32 words;     // of each row of candidates
    u32* scratch;  // two such rows for each warp
};

// Sizes are under 2^16.
DEVICE u32 pairs_of(u32 size) { return size * (size - 1) / 2; }

// The chance for `chosen` vertices, if edges fell at random. ln p is near (p − 1) / √p.
DEVICE i64 log_all_joined(int size, u32 edges, int chosen) {
    const f32 rate = -(f32)(pairs_of(size) - edges) / sqrtf((f32)pairs_of(size) * (f32)edges);
    return (i64)(max(rate * (f32)pairs_of(chosen), -16777216.0f) * (f32)(LOG_ONE / LN_2));
}

// 2^log in fixed point, by straight lines between the powers of two.
DEVICE i64 shares(i64 log) {
    const i64 mantissa = (1 << SHARE_BITS) + ((u32)log >> (LOG_BITS - SHARE_BITS));
    return mantissa << SHARE_BITS >> min(max(SHARE_BITS - (int)(log >> LOG_BITS), 0), 63);
}

// A warp takes 32 rows of a matrix, which starts as zeros. Root r has slabs[r + 1] - slabs[r] such.
KERNEL fill_matrices(Csr graph, Csr members, const i64* __restrict__ slabs, Matrices matrices) {
    for (i64 slab = dealt_warp(); slab < slabs[members.rows]; slab += warp_count()) {
        const i32 root = lower_bound(slabs + 1, members.rows, slab + 1);
        matrices.of(root).fill_rows(graph, members.row(root), WARP * (int)(slab - slabs[root]), false);
    }
}

// Lists the candidates, each with its degree toward earlier ones, and returns the edges among them.
DEVICE u32 survey(const u32* candidates, int words, BitMatrix matrix, i32* members, i32* degrees) {
    int size = 0;
    for (int word = 0; word < words; ++word) {
        const u32 bits = candidates[word];
        if (bits >> lane_id() & 1) members[size + lanes_before(bits)] = 32 * word + lane_id();
        size += __popc(bits);
    }
    __syncwarp();
    u32 edges = 0;
    for (int i = lane_id(); i < size; i += WARP) {
        const int v = members[i];
        int degree = 0;
#pragma unroll 4
        for (int word = 0; word <= v / 32; ++word) degree += __popc(matrix.at(v, word) & candidates[word]);
        edges += degrees[i] = degree;
    }
    return warp_sum(edges);
}

// Colours greedily from the last candidate down, a colour at a time. A lane keeps to its own words.
DEVICE int count_colors(const u32* candidates, int words, int size, BitMatrix matrix, u32* scratch) {
    u32 *uncolored = scratch, *free = scratch + words;
    for (int word = lane_id(); word < words; word += WARP) uncolored[word] = candidates[word];
    int colors = 0;
    for (int v = -1; size > 0; size -= v >= 0) {
        colors += v < 0;
        int last = -1;
        for (int word = lane_id(); word < words; word += WARP) {
            const u32 own = v >= 0 && word == v / 32 ? 1u << v % 32 : 0;
            const u32 left = free[word] = v < 0 ? uncolored[word] : free[word] & ~(own | matrix.at(v, word));
            if (own) uncolored[word] ^= own;
            if (left) last = 32 * word + 31 - __clz(left);
        }
        v = warp_max(last);
    }
    return colors;
}

struct Tosses {
    int kept = 0;
    i64 guesses = 0, bounds = 0;

    // The kept children overwrite the start of the survey's list.
    DEVICE Tosses(int size, int colors, int halvings, u64 path, Rule rule, Nodes children, i64 first) {
        const int chosen = rule.missing - 1;
        const i64 log_weight = halvings * LOG_ONE - rule.log_unit;
        u32 edges = 0;
        for (int before = lane_id(); before - lane_id() < size; before += WARP) {
            const int v = before < size ? children.vertices[first + before] : 0;
            const int degree = before < size ? children.sizes[first + before] : 0;
            const u32 with_own = edges + warp_scan((u32)degree), earlier = with_own - degree;
            edges = __shfl_sync(ALL_LANES, with_own, WARP - 1);
            bool is_kept = degree >= chosen && earlier >= pairs_of(chosen);
            i64 guess = 0;
            int more = 0;
            if (is_kept) {
                const i64 log_bound = log_weight + rule.log_most(degree, min(colors - 1, degree), chosen);
                const i64 likely = rule.log_ways(degree, chosen) + log_all_joined(before, earlier, chosen);
                guesses += guess = shares(min(log_weight + likely, log_bound));
                bounds += shares(log_bound) + 1;
                more = min(max((int)(-log_bound >> LOG_BITS), 0), MOST_HALVINGS);
                is_kept = !(random_bits(path, v) >> 1 >> (63 - more));
            }
            __syncwarp();
            const u32 keepers = __ballot_sync(ALL_LANES, is_kept);
            if (is_kept) {
                const i64 slot = first + kept + lanes_before(keepers);
                children.vertices[slot] = v, children.sizes[slot] = degree;
                children.halvings[slot] = halvings + more;
                children.guesses[slot] = guess * SHARE * (f64)(1ll << more);
            }
            kept += __popc(keepers);
        }
        guesses = warp_sum(guesses), bounds = warp_sum(bounds);
    }
};

KERNEL expand_nodes(Matrices matrices, Level above, Nodes nodes, Rule rule,
                    const i64* __restrict__ slots, Nodes children, Level level, Outcome outcome) {
    const int missing = rule.missing;
    for (i64 i = dealt_warp(); i < outcome.count; i += warp_count()) {
        const i32 parent = nodes.parents[i], v = nodes.vertices[i], size = nodes.sizes[i];
        const i32 root = above.roots[parent], words = v / 32 + 1, halvings = nodes.halvings[i];
        const BitMatrix matrix = matrices.of(root);
        u32* candidates = level.candidates + i * outcome.words;
        for (int word = lane_id(); word < words; word += WARP)
            candidates[word] = above.candidates[(i64)parent * outcome.words + word] & matrix.at(v, word);
        __syncwarp();

        const i64 first = slots[i];
        const u32 edges = survey(candidates, words, matrix, children.vertices + first, children.sizes + first);
        const u64 path = random_bits(above.paths[parent], v);
        int colors = min(above.colors[parent] - 1, size), kept = 0;
        f64 value = 0, bound = 0;
        if (edges < pairs_of(missing)) {
        } else if (missing == 2 || edges == pairs_of(size)) {
            const i64 ways = missing == 2 ? 0 : rule.log_ways(size, missing);
            value = exp((halvings + (f64)(ways - rule.log_unit) / LOG_ONE) * LN_2) * (missing == 2 ? edges : 1);
            bound = value + SHARE;
        } else {
            const bool is_loose = (u32)missing * missing > (u32)colors && log_all_joined(size, edges, missing) < LOOSE;
            if (is_loose || v + 1 == matrices.sizes[root]) {
                u32* scratch = outcome.scratch + warp_id() * 2 * outcome.words;
                __syncwarp();  // the last node's rows had another length, and so other owners
                colors = min(colors, count_colors(candidates, words, size, matrix, scratch));
            }
            if (colors >= missing) {
                const Tosses tosses(size, colors, halvings, path, rule, children, first);
                kept = tosses.kept, value = tosses.guesses * SHARE, bound = tosses.bounds * SHARE;
            }
        }
        if (lane_id() == 0) {
            level.roots[i] = root, level.paths[i] = path, level.colors[i] = colors;
            outcome.values[i] = value, outcome.bounds[i] = bound, outcome.kept[i] = kept;
        }
    }
}
