// The best rows among those that share only hubs with a source, by branch and bound.
//
// A warp takes a source through the tree, depth first. Its lanes share the source's hubs when they
// bound a node, and the rows when they reach a leaf.
//
// Inputs:     A tree of boxes, and each source's hubs and known sums. See contracts/hub_tree.py.
// Layout:     Lane i holds item i of the stack. Each warp has a list of the best, in global memory.
// Invariants: No row scores above its node's bound, even by rounding, and a leaf's bound is its rows'
//             score. So a node that could only tie is passed over if its first row would lose the tie.
// Heuristics: The known rows go first, and then the more promising child, to raise the bar early.
#include "include/entries.cuh"
#include "include/measures.cuh"
#include "include/teams.cuh"

constexpr i32 GAVE_UP = -1;  // as in contracts/hub_tree.py

struct Range {
    f64 low, high;
};

RECORD Tree {
    Csr highs;
    const f64* lows;
    const f64* sizes;
    const f64* bases;
    const i32* firsts;
    Csr leaves;

    DEVICE bool is_leaf(i32 node) const { return node >= leaves.rows; }

    DEVICE Range range_of(i32 node, i32 hub) const {
        const Row hubs = highs.row(node);
        const int place = position_of(hubs.items, hubs.size, hub);
        if (place < 0) return {0, 0};
        return {__ldg(lows + highs.start(node) + place), highs.weight(highs.start(node) + place)};
    }
};

RECORD Descent {
    const i32* sources;
    Csr hubs;
    Csr known;
    const i32* budgets;
    const f64* sizes;
    i32 width;
    f64 lowest;
    f64 slack;
    i32 kind;

    DEVICE f64 own_size(i64 task) const { return __ldg(sizes + __ldg(sources + task)); }
    DEVICE f64 score(f64 total, f64 a, f64 b) const { return kind == SUM ? total : score_of_paths(kind, total, a, b); }
    DEVICE Entry entry(f64 score, i32 x) const { return score > lowest ? Entry::of(score, x) : Entry::none(); }
};

// The product with the box's best corner bounds far rows well, and its distance near ones.
DEVICE f64 cosine_bound(const Tree& tree, const Descent& descent, i64 task, i32 node) {
    const Csr& hubs = descent.hubs;
    const f64 scale = 1 / sqrt(descent.own_size(task));
    f64 product = 0, squares = 0;
    for (i64 arc = hubs.start(task) + lane_id(); arc < hubs.stop(task); arc += WARP) {
        const Range range = tree.range_of(node, hubs.target(arc));
        const f64 own = hubs.weight(arc) * scale, term = max(own * range.low, own * range.high);
        const f64 gap = max(max(range.low - own, own - range.high), 0.0);
        product += term + descent.slack * fabs(term), squares += gap * gap;
    }
    product = warp_sum(product), squares = warp_sum(squares);
    return min(min(product, 1 - squares / 2 + descent.slack), 1.0);
}

// No row below this node makes a better entry.
DEVICE Entry bound_of(const Tree& tree, const Descent& descent, i64 task, i32 node) {
    const i32 first = __ldg(tree.firsts + node), kind = descent.kind;
    if (kind == WEIGHTED_COSINE && !tree.is_leaf(node))
        return descent.entry(cosine_bound(tree, descent, task, node), first);
    const Csr& hubs = descent.hubs;
    f64 least = 0, most = 0;
    for (i64 arc = hubs.start(task) + lane_id(); arc < hubs.stop(task); arc += WARP) {
        const Range range = tree.range_of(node, hubs.target(arc));
        least += min(hubs.weight(arc), range.low);
        most += kind == WEIGHTED_JACCARD ? min(hubs.weight(arc), range.high) : hubs.weight(arc) * range.high;
    }
    most = warp_sum(most);
    if (most == 0) return Entry::none();
    const f64 a = descent.own_size(task), b = __ldg(tree.sizes + node);
    if (tree.is_leaf(node)) return descent.entry(descent.score(most, a, b), first);
    least = warp_sum(least);
    if (kind == UNION) return descent.entry(a + b - max(least, 1.0), first);
    const f64 base = __ldg(tree.bases + node);  // a row that shares `most` has this much besides, less `least`
    const f64 size = max(b, most + base - least - descent.slack * (a + base));
    return descent.entry(most_for_paths(kind, most, a, size), first);
}

DEVICE void offer_known(const Descent& descent, i64 task, Best<Entry>& best) {
    const Csr& known = descent.known;
    for (i64 arc = known.start(task) + lane_id(); arc - lane_id() < known.stop(task); arc += WARP) {
        Entry entry = best.none;
        if (arc < known.stop(task) && known.weight(arc) != 0) {
            const i32 x = known.target(arc);
            entry = descent.entry(descent.score(known.weight(arc), descent.own_size(task), descent.sizes[x]), x);
        }
        best.offer(entry);
    }
}

DEVICE void offer_leaf(Row rows, i64 key, Row known, Best<Entry>& best) {
    for (int first = 0; first < rows.size && best.admits({key, rows.items[first]}); first += WARP) {
        const i32 x = rows.items[min(first + lane_id(), rows.size - 1)];
        const bool counts = first + lane_id() < rows.size && !contains(known.items, known.size, x);
        best.offer(counts ? Entry{key, x} : best.none);
    }
}

// Returns whether the source's budget sufficed.
DEVICE bool search_tree(const Tree& tree, const Descent& descent, i64 task, Best<Entry>& best) {
    i32 own_node = 1;
    Entry own_bound = bound_of(tree, descent, task, 1);
    for (int depth = 1, budget = descent.budgets[task]; depth;) {
        const i32 node = __shfl_sync(ALL_LANES, own_node, --depth);
        const Entry bound = of_lane(own_bound, depth);
        if (!best.admits(bound)) continue;
        if (tree.is_leaf(node)) {
            offer_leaf(tree.leaves.row(node - tree.leaves.rows), bound.key, descent.known.row(task), best);
            continue;
        }
        if (--budget < 0) return false;
        const Entry left = bound_of(tree, descent, task, 2 * node);
        const Entry right = bound_of(tree, descent, task, 2 * node + 1);
        const bool takes_right = (lane_id() == depth) == (left < right);  // the better goes on top
        if (lane_id() >= depth) own_node = 2 * node + takes_right, own_bound = takes_right ? right : left;
        depth += 2;
    }
    return true;
}

KERNEL descend(Tree tree, Descent descent, f64* lists, Results results, i64 first, i64 stop, u32* claims) {
    for_each_claimed<WARP>(first, stop, claims, [&](i64 task) {
        Best<Entry> best{(Entry*)lists + warp_id() * descent.width, descent.width, Entry::none()};
        best.clear();
        offer_known(descent, task, best);
        if (search_tree(tree, descent, task, best)) results.write(task, best);
        else if (lane_id() == 0) results.found[task] = GAVE_UP;
    });
}
