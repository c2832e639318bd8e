// From what two rows of a sketch share to a score and its interval.
// pggpu/backends/cpu/sets/estimators.py has the same arithmetic, step for step, and explains it.
#pragma once
#include "measures.cuh"
#include "tables.cuh"

constexpr f64 CHANCE_UNIT = 0x1p-30, LABEL_CHANCE = 0x1p-31, FULL_LOAD = 50;
constexpr f64 ROUNDING = 1e-9, FEW_FALSE = 0.05;

// See contracts/scoring.py.
RECORD Compared {
    i32 rule;
    const u32* table;
    const i32* facts;
    const f64* members;
    i32 hashes;
    bool by_and;
    bool are_sizes_exact;
    f64 largest;
    bool labels_collide;
    f64 rarest;
    i32 words;

    DEVICE int2 facts_of(i32 row) const { return __ldg((const int2*)facts + row); }
    DEVICE f64 members_for(int ones) const { return __ldg(members + ones); }
    DEVICE f64 bits() const { return 32.0 * words; }

    DEVICE f64 filter_spread(f64 size) const {
        const f64 load = min(size * (hashes / bits()), FULL_LOAD);
        return (expm1(load) - load) * (bits() / (hashes * hashes));
    }

    DEVICE f64 size_variance(f64 size) const {
        if (rule == FILTER) return filter_spread(size) / max(size * size, 1.0);
        if (rule < HASHES) return rule / (4.0 * words);
        return rule == BOTTOM && size < words ? 0.0 : 1.0 / words;
    }
};

struct Evidence {
    f64 a, b, hits, trials, chance;
};

struct Bounds {
    f64 low, high;
};

DEVICE f64 within(f64 common, f64 most) { return min(max(common, 0.0), most); }

DEVICE f64 common_by_sample(Evidence seen) {
    const auto [a, b, hits, trials, chance] = seen;
    const f64 both = a + b, drawn = trials + hits, either = both * trials;
    const f64 only_a = max(either - b * drawn, 0.0), only_b = max(either - a * drawn, 0.0);
    const f64 divisor = chance > 0 ? both * either : 1.0;
    const f64 true_hits = hits * divisor - chance * only_a * only_b;
    return true_hits * both / max(trials * divisor + true_hits, 1.0);
}

DEVICE f64 collision_margin(f64 variance, f64 step, f64 z) {
    return z * sqrt(variance) + step * (z * z + 2) / 6;
}

DEVICE Bounds bounds_by_filters(const Compared& rows, Evidence seen, f64 z) {
    const f64 a = seen.a, b = seen.b, common = within(seen.hits, min(a, b));
    const f64 own = rows.filter_spread(a) + rows.filter_spread(b);
    const f64 overlapping = rows.filter_spread(a + b - common) + 2 * rows.filter_spread(common);
    const f64 variance = max(max(overlapping, rows.filter_spread(a + b)) - own, 0.0);
    const f64 load = (a + b) * (rows.hashes / rows.bits());
    const f64 margin = collision_margin(variance, exp(min(load, FULL_LOAD)) / rows.hashes, z);
    return {seen.hits - margin, seen.hits + margin};
}

DEVICE f64 wilson(f64 hits, f64 trials, f64 unseen, f64 z) {
    const f64 share = within((hits + copysign(sqrt(unseen) / 2, z)) / trials, 1.0);
    const f64 spread = z * z * unseen / trials;
    const f64 reach = sqrt(spread * share * (1 - share) + spread * spread / 4);
    return (share + spread / 2 + copysign(reach, z)) / (1 + spread);
}

DEVICE f64 most_false_hits(const Compared& rows, Evidence seen, f64 expected, f64 z) {
    if (expected == 0) return 0;
    f64 chance = expected < FEW_FALSE;
    for (f64 i = 0; i < seen.hits && chance >= rows.rarest; ++i)
        chance *= expected / (i + 1) * (1 - i / (seen.a + 1)) * (1 - i / (seen.b + 1));
    if (chance >= rows.rarest) return seen.hits;
    return max(expected + collision_margin(expected, min(expected / FEW_FALSE, 1.0), z), 1.0);
}

DEVICE Bounds bounds_by_sample(const Compared& rows, Evidence seen, f64 z, f64 slack) {
    auto [a, b, hits, trials, chance] = seen;
    const f64 both = max(a + b, 1.0);
    const f64 unseen = rows.rule == HASHES ? 1.0 : max(1 - (trials + hits) / (both * slack), 0.0);
    trials = max(trials, 1.0);
    const f64 by_chance = trials * chance * a * b / (both * both);
    const f64 low = wilson(hits - most_false_hits(rows, seen, by_chance, z), trials, unseen, -z);
    const f64 high = wilson(hits, trials, unseen, z);
    return {(a + b) * low / (1 + low), (a + b) * high / (1 + high)};
}

DEVICE f64 slack_of(const Compared& rows, Evidence seen, f64 z) {
    const f64 variance = rows.size_variance(seen.a) + rows.size_variance(seen.b);
    if (variance == 0) return 1;
    return exp(min(z * sqrt(variance) + 1 / max(min(seen.a, seen.b), 1.0), FULL_LOAD));
}

DEVICE Bounds interval(const Compared& rows, Evidence seen, int scale, f64 z, f64 score) {
    const bool is_filter = rows.rule == FILTER;
    const f64 a = seen.a, b = seen.b, slack = rows.are_sizes_exact ? 1 : slack_of(rows, seen, z);
    auto [low, high] =
        is_filter ? bounds_by_filters(rows, seen, z) : bounds_by_sample(rows, seen, z, slack);
    if (rows.labels_collide) {
        const f64 estimate = within(is_filter ? seen.hits : common_by_sample(seen), min(a, b));
        low = min(low - a * b * LABEL_CHANCE, estimate - slack);
    }
    if (rows.are_sizes_exact) low = ceil(low - ROUNDING), high = floor(high + ROUNDING);
    const f64 fewest = scaled(scale, within(low, min(a, b) * slack), a, b);
    const f64 most = scaled(scale, within(high, min(a, b) * slack), a, b);
    low = scale == UNION ? max(most, 0.0) : fewest, high = scale == UNION ? fewest : most;
    if (!rows.are_sizes_exact) {
        const f64 ceiling = scale >= JACCARD ? 1.0 : rows.largest;
        if (is_filter && seen.trials == rows.bits()) low = 0, high = ceiling;
        else if (scale != (is_filter ? SUM : JACCARD)) low /= slack, high *= slack;
        high = min(high, ceiling);
    }
    return {min(low, score), max(high, score)};
}
