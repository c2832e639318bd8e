// Products of sparse matrices and row-major blocks.
//
// Inputs:     Adjacency lists, with weights or without, and a block whose width is a power of two.
// Layout:     Neighbouring lanes take neighbouring columns, so a row of the block is one load.
// Invariants: The pieces of a row are added in order (row_sums.cuh), so a sum is the same in every
//             run.
// Heuristics: Short rows go side by side, a long one takes a warp, and a hub takes many.
#include "include/row_sums.cuh"

constexpr int LANES_PER_PAIR = 4;  // whose doubles fill a sector

KERNEL multiply(Csr matrix, Relay relay, const f64* __restrict__ block, f64* __restrict__ out) {
    const auto terms_of = [&](i32, int column) {
        return [&, cells = block + column](i64 arc) {
            const f64 value = cells[(i64)matrix.target(arc) * relay.width];
            return matrix.weights ? matrix.weight(arc) * value : value;
        };
    };
    sum_rows<f64>(matrix.indptr, 0, matrix.rows, relay, terms_of,
                  [&](i64 u, int column, f64 sum) { out[u * relay.width + column] = sum; });
}

// `weights` may be null.
template <class Value>
DEVICE void apply(const Csr& lists, const Value* weights, const Value* ground, Relay relay,
                  const Value* block, Value* out) {
    const auto terms_of = [&](i64 u, int column) {
        return [&, cells = block + column, own = block[u * relay.width + column]](i64 arc) {
            const Value drop = own - cells[(i64)lists.target(arc) * relay.width];
            return weights ? __ldg(weights + arc) * drop : drop;
        };
    };
    sum_rows<Value>(lists.indptr, 0, lists.rows, relay, terms_of, [&](i64 u, int column, Value sum) {
        out[u * relay.width + column] = __ldg(ground + u) * block[u * relay.width + column] + sum;
    });
}

RECORD Doubles {
    const f64* weights;
    const f64* ground;
};

RECORD Singles {
    const f32* weights;
    const f32* ground;
};

KERNEL apply_float64(Csr lists, Doubles values, Relay relay, const f64* __restrict__ block,
                     f64* __restrict__ out) {
    apply(lists, values.weights, values.ground, relay, block, out);
}

KERNEL apply_float32(Csr lists, Singles values, Relay relay, const f32* __restrict__ block,
                     f32* __restrict__ out) {
    apply(lists, values.weights, values.ground, relay, block, out);
}

// The current from u to v in one column. Both ends compute it, and get opposite signs.
DEVICE f64 current(u64 key, i64 u, i64 v, f64 size, int column) {
    const bool is_set = random_bits(key, min(u, v) << 32 | max(u, v)) >> column & 1;
    return is_set == (u <= v) ? size : -size;
}

KERNEL draw_currents(Csr lists, Relay relay, const f64* __restrict__ ground, u64 key,
                     f64* __restrict__ out) {
    const auto terms_of = [&](i32 u, int column) {
        return [&, u, column](i64 arc) {
            const f64 size = lists.weights ? sqrt(lists.weight(arc)) : 1.0;
            return current(key, u, lists.target(arc), size, column);
        };
    };
    sum_rows<f64, 1>(lists.indptr, 0, lists.rows, relay, terms_of, [&](i64 u, int column, f64 sum) {
        out[u * relay.width + column] = current(key, u, u, sqrt(ground[u]), column) + sum;
    });
}

KERNEL measure_pairs(const f64* __restrict__ block, i32 width, const i32* __restrict__ us,
                     const i32* __restrict__ vs, i64 pairs, f64* __restrict__ out) {
    for_each_pair(pairs, LANES_PER_PAIR, [&](i64 pair, int member, bool real) {
        const f64 *first = block + (i64)us[pair] * width, *second = block + (i64)vs[pair] * width;
        f64 sum = 0;
        for (int column = member; column < width; column += LANES_PER_PAIR)
            sum += (first[column] - second[column]) * (first[column] - second[column]);
        sum = warp_sum(sum, LANES_PER_PAIR);
        if (real && member == 0) out[pair] = sum;
    });
}
