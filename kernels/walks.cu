// Random walks, node2vec's among them, and neighbours drawn without replacement.
//
// Inputs:     A law, as contracts/walks.py has it, and a table of walks that have begun.
// Layout:     A thread takes a walk, since a step is a chain of scattered loads. A bucket of a hashed
//             row is one sector. Plain steps are staged in shared memory, and stored as whole sectors.
// Invariants: A try's random bits are a hash of its walk, its step and its number, so a launch may
//             stop between any two steps. No product may fuse into a sum, or it would round otherwise
//             than on the CPU.
// Heuristics: Each lane makes one try a turn, at whatever step it has reached, so none waits for
//             another's rejections. The whole warp makes the exact draw of a lane that gives up.
#define RESIDENT_BLOCKS 2  // the exact draw needs the registers that this allows
#include "include/arcs.cuh"

constexpr int BUCKET = 8, VACANT = -1, FEWEST_TRIES = 8, MOST_TRIES = 4096, SHUFFLE_ROUNDS = 16;
constexpr i64 FINE = 1 << 20;
constexpr u64 GOLDEN = 0x9E3779B97F4A7C15ull;  // bits and their product with it fill a square evenly
constexpr int STAGED = 8;  // steps

DEVICE i64 below(i64 limit, u64 bits) { return __umul64hi(bits, limit); }

// So far below 1 that a product with it never rounds up to the other factor.
DEVICE f64 fraction(u64 bits) { return (i64)(bits >> 12) * (1.0 / (1ll << 52)); }

DEVICE u64 try_bits(u64 walk_key, i64 step, int tries) {
    return random_bits(walk_key, step * (MOST_TRIES + 1) + tries);
}

// The slots of one hashed row. A bucket fills from its start, and overflows into the next.
struct Buckets {
    i64 first, last;

    DEVICE Buckets(const Csr& graph, i64 u)
        : first(BUCKET * ((graph.start(u) >> 2) + u)), last(BUCKET * ((graph.stop(u) >> 2) + u + 1)) {}
    DEVICE i64 home_of(i32 x) const { return first + (below(last - first, mixed(x)) & -BUCKET); }
    DEVICE i64 wrapped(i64 slot) const { return slot == last ? first : slot; }
};

KERNEL hash_rows(Csr graph, i32* slots) {
    for_each_arc(graph.indptr, graph.rows, [&](i64 arc, i32 u) {
        const Buckets row(graph, u);
        const i32 x = graph.target(arc);
        i64 slot = row.home_of(x);
        while (peek(slots + slot) != VACANT || atomicCAS(slots + slot, VACANT, x) != VACANT)
            slot = row.wrapped(slot + 1);
    });
}

RECORD Law {
    Csr graph;
    const u64* ticks;   // or null
    const i32* hashed;  // null if q is 1
    f64 p;
    f64 q;
    i32 directed;

    DEVICE i64 ticks_between(i64 start, i64 stop) const {
        return ticks ? (i64)(__ldg(ticks + stop) - __ldg(ticks + start)) : stop - start;
    }

    DEVICE i64 ticks_of(i64 arc) const { return arc < 0 ? 0 : ticks_between(arc, arc + 1); }

    // The arc of a row that holds a tick, counted from the row's first.
    DEVICE i64 arc_at(i64 start, int size, i64 tick) const {
        if (!ticks) return start + tick;
        int at = 0;
        for (; size > 1; size -= size >> 1)
            at += ticks_between(start, start + at + (size >> 1)) <= tick ? size >> 1 : 0;
        return start + at;
    }

    // Or -1 at a dead end.
    DEVICE i64 draw_arc(i32 u, u64 bits) const {
        const i64 start = graph.start(u), stop = graph.stop(u), total = ticks_between(start, stop);
        return total ? arc_at(start, stop - start, below(total, bits)) : -1;
    }

    DEVICE i64 find_arc(i32 u, i32 x) const {
        const Row row = graph.row(u);
        const int at = position_of(row.items, row.size, x);
        return at < 0 ? -1 : graph.start(u) + at;
    }

    DEVICE bool is_arc(i32 u, i32 x) const {
        const Buckets row(graph, u);
        const auto has = [&](uint4 four) { return (four.x == (u32)x) | (four.y == (u32)x) | (four.z == (u32)x) | (four.w == (u32)x); };
        for (i64 slot = row.home_of(x);; slot = row.wrapped(slot + BUCKET)) {
            const uint4 low = __ldg((const uint4*)(hashed + slot)), high = __ldg((const uint4*)(hashed + slot) + 1);
            if (has(low) | has(high)) return true;
            if (high.w == (u32)VACANT) return false;
        }
    }

    // The arc from v to member i of the shorter of two rows, or -1 unless both hold it.
    DEVICE i64 shared_arc(i32 t, i32 v, i64 i) const {
        const bool is_own = graph.degree(v) <= graph.degree(t);
        if (i >= graph.degree(is_own ? v : t)) return -1;
        const i64 listed = graph.start(is_own ? v : t) + i, found = find_arc(is_own ? t : v, graph.target(listed));
        return is_own && found >= 0 ? listed : found;
    }

    // For when p or q favours arcs that are too light for ticks to measure. The lanes find 32 chances
    // at once, and add them in order. The whole warp must call it.
    DEVICE i64 arc_by_weights(i32 t, i32 v, u64 bits) const {
        const i64 start = graph.start(v), stop = graph.stop(v);
        f64 heaviest = 0, height = __longlong_as_double(FAR);
        for (i64 arc = start + lane_id(); arc < stop; arc += WARP) heaviest = max(heaviest, graph.weight(arc));
        for (int step = WARP / 2; step > 0; step >>= 1) heaviest = max(heaviest, __shfl_xor_sync(ALL_LANES, heaviest, step));
#pragma unroll 1
        for (int pass = 0; pass < 2; ++pass) {  // the first only finds the total
            f64 passed = 0;
            for (i64 base = start; base < stop; base += WARP) {
                const i64 arc = min(base + lane_id(), stop - 1);
                const i32 x = graph.target(arc);
                const f64 chance = graph.weight(arc) / heaviest / (x == t ? p : find_arc(t, x) >= 0 ? 1.0 : q);
#pragma unroll 1
                for (int lane = 0; lane < WARP && base + lane < stop; ++lane)
                    if ((passed += __shfl_sync(ALL_LANES, chance, lane)) > height) return base + lane;
            }
            height = fraction(bits) * passed;
        }
        return stop - 1;
    }

    // Draws one of the three kinds of arc, and then an arc of that kind, from the shorter row. The
    // whole warp must call it. It returns -1 where ticks are too rough.
    DEVICE i64 exact_arc(i32 t, i32 v, u64 bits) const {
        const i64 start = graph.start(v), back_arc = find_arc(v, t), back = ticks_of(back_arc);
        const int size = graph.degree(v), shorter = min(size, graph.degree(t));
        i64 near = 0;
        for (i64 i = lane_id(); i < shorter; i += WARP) near += ticks_of(shared_arc(t, v, i));
        near = warp_sum(near);
        const i64 far = ticks_between(start, start + size) - near - back;
        const f64 total = back / p + near + far / q, height = fraction(bits) * total;
        if (ticks && total < FINE * (min(back, 1ll) / p + min(near, (i64)shorter) + min(far, (i64)size) / q)) return -1;
        if (height < back / p) return back_arc;

        const bool is_near = height < back / p + near;
        i64 tick = below(is_near ? near : far, mixed(bits)), passed = 0;
        for (i64 base = 0; base < shorter; base += WARP) {
            const i64 arc = shared_arc(t, v, base + lane_id()), own = ticks_of(arc);
            const i64 before = passed + warp_scan(own) - own;
            const bool is_beyond = arc >= 0 && tick < (is_near ? before + own : ticks_between(start, arc) - before - (arc > back_arc ? back : 0));
            const u32 beyond = __ballot_sync(ALL_LANES, is_beyond);
            if (beyond && is_near) return __shfl_sync(ALL_LANES, arc, __ffs(beyond) - 1);
            passed = __shfl_sync(ALL_LANES, beyond ? before : before + own, beyond ? __ffs(beyond) - 1 : WARP - 1);
            if (beyond) break;
        }
        tick += passed;  // a far tick steps over the others that come before it
        if (back && tick >= ticks_between(start, back_arc)) tick += back;
        return arc_at(start, size, tick);
    }
};

// Some rows of a table of walks, of which the first is number `first`.
RECORD Table {
    i64* cells;
    i64 first;
    i32 count;
    i32 width;
    u64 key;

    DEVICE i64& at(i64 row, i64 step) const { return cells[row * width + step]; }
    DEVICE u64 key_of(i64 row) const { return random_bits(key, first + row); }
};

// Takes the uniform or weighted steps from..to-1.
KERNEL walk_plainly(Law law, Table walks, i32 from, i32 to) {
    __shared__ i32 staged[BLOCK][STAGED + 1];  // padded, so that lanes write to different banks
    const int leader = threadIdx.x - lane_id();
    for (i64 row = thread_id(); row - lane_id() < walks.count; row += thread_count()) {
        const bool is_real = row < walks.count;
        const u64 key = walks.key_of(row);
        i32 v = is_real ? walks.at(row, from - 1) : 0;
        for (i64 base = from; base < to; base += STAGED) {
#pragma unroll 1
            for (int i = 0; is_real && i < STAGED && base + i < to; ++i) {
                const i64 arc = law.draw_arc(v, try_bits(key, base + i, 0));
                if (arc >= 0) v = law.graph.target(arc);
                staged[threadIdx.x][i] = v;
            }
            __syncwarp();
            for (int lane = lane_id() / STAGED, i = lane_id() % STAGED; lane < WARP; lane += WARP / STAGED)
                if (row - lane_id() + lane < walks.count && base + i < to)
                    walks.at(row - lane_id() + lane, base + i) = staged[leader + lane][i];
            __syncwarp();
        }
    }
}

RECORD Levels {
    f64 floor;
    f64 band;
    f64 excess;
    f64 back_in_floor;
    f64 back_in_band;
};

// Takes each walk on from step reached[row], which is at least 2, until its warp has spent `budget` turns.
KERNEL walk_with_bias(Law law, Levels levels, Table walks, i32 budget, i32* __restrict__ reached) {
    for (i64 row = thread_id(); row - lane_id() < walks.count; row += thread_count()) {
        i32 step = row < walks.count ? reached[row] : walks.width, tries = 0, left = budget;
        bool is_walking = step < walks.width;
        i32 t = is_walking ? walks.at(row, step - 2) : 0, v = is_walking ? walks.at(row, step - 1) : 0;
        i64 back = 1;
        for (; __ballot_sync(ALL_LANES, is_walking); left = max(left - 1, 0)) {
            const u64 bits = try_bits(walks.key_of(row), step, tries);
            const i64 total = law.ticks_between(law.graph.start(v), law.graph.stop(v));
            const int shorter = min(law.graph.degree(t), law.graph.degree(v));
            const bool can_move = is_walking && total;
            if (can_move && tries == 0 && levels.excess > 0 && (law.directed || law.ticks))
                back = law.ticks_of(law.find_arc(v, t));
            const bool is_rough = law.ticks && levels.excess > 0 && 0 < back && back < FINE;
            const bool gives_up = can_move && (is_rough || tries - FEWEST_TRIES >= min(shorter, MOST_TRIES - FEWEST_TRIES));
            i32 x = v;
            bool fails = false;
            if (can_move && law.graph.degree(v) == 1) {
                x = law.graph.target(law.graph.start(v));
            } else if (can_move && !gives_up) {
                const i64 narrow = law.q > 1 && !law.ticks ? shorter : total;
                const f64 floor = __dmul_rn(levels.floor, total), roof = floor + __dmul_rn(levels.band, narrow);
                const f64 height = fraction(bits * GOLDEN) * (roof + __dmul_rn(levels.excess, back));
                const bool turns = narrow < total && height >= floor && height < roof;
                x = height >= roof ? t : law.graph.target(law.draw_arc(turns ? t : v, bits));
                const bool is_back = x == t || x == v;
                fails = is_back && height >= __dmul_rn(levels.back_in_floor, total) + __dmul_rn(levels.back_in_band, narrow);
                const bool looks = is_back ? x == v && !fails && law.directed : height >= floor;
                if (is_back) x = t;
                if (looks) fails = law.is_arc(turns ? v : t, x) == (law.q < 1);
            }
            for (u32 waiting = __ballot_sync(ALL_LANES, gives_up); waiting; waiting &= waiting - 1) {
                const int owner = __ffs(waiting) - 1;
                const i32 its_t = __shfl_sync(ALL_LANES, t, owner), its_v = __shfl_sync(ALL_LANES, v, owner);
                const u64 its_bits = __shfl_sync(ALL_LANES, bits, owner);
                i64 arc = law.exact_arc(its_t, its_v, its_bits);
                const int size = law.graph.degree(its_v), listed = arc < 0 ? size : min(size, law.graph.degree(its_t));
                if (arc < 0) arc = law.arc_by_weights(its_t, its_v, its_bits);
                if (lane_id() == owner) x = law.graph.target(arc);
                left = max(left - listed / 2, 0);  // two passes of searches, shared by the lanes
            }
            tries = fails ? tries + 1 : 0;
            if (is_walking && !fails) {
                walks.at(row, step++) = x;
                t = v, v = x, is_walking = step < walks.width && left;
            }
        }
        if (row < walks.count) reached[row] = step;
    }
}

// A thread follows one place through the shuffle, so a long sample is shared out like any other.
KERNEL sample_rows(Csr graph, const i32* __restrict__ rows, const i64* __restrict__ offsets, i32 count,
                   u64 key, i32* __restrict__ drawn) {
    for (i64 at = thread_id(); at < offsets[count]; at += thread_count()) {
        const i32 i = row_of(offsets, 0, count - 1, at), size = graph.degree(rows[i]);
        const u64 own_key = random_bits(key, rows[i]);
        const int turns = offsets[i + 1] - offsets[i] < size ? SHUFFLE_ROUNDS + 32 - __clz(size) : 0;
        i32 place = at - offsets[i];
        for (int turn = 0; turn < turns; ++turn) {
            const u64 bits = random_bits(own_key, turn);
            const i32 pivot = below(size, bits), partner = pivot - place + (place > pivot ? size : 0);
            if ((i64)mixed(bits + max(place, partner)) < 0) place = partner;
        }
        drawn[at] = graph.target(graph.start(rows[i]) + place);
    }
}
