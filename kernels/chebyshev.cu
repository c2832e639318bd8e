// The three-term recurrence of a Chebyshev filter, in float32, fused with its sparse product.
#include "include/row_sums.cuh"

RECORD Recurrence {
    Csr lists;
    const f32* weights;
    const f32* source;
    f32 scale;
    f32 shift;
};

KERNEL advance(Recurrence terms, Relay relay, const f32* __restrict__ shares,
               const f32* __restrict__ current, f32* __restrict__ previous) {
    const auto terms_of = [&](i32, int column) {
        return [&, cells = current + column](i64 arc) {
            return __ldg(terms.weights + arc) * cells[(i64)terms.lists.target(arc) * relay.width];
        };
    };
    const auto finish = [&](i64 u, int column, f32 sum) {
        const i64 cell = u * relay.width + column;
        const f32 rest = shares[column] * __ldg(terms.source + cell) - previous[cell];
        previous[cell] = terms.scale * sum + terms.shift * current[cell] + rest;
    };
    sum_rows<f32>(terms.lists.indptr, 0, terms.lists.rows, relay, terms_of, finish);
}
