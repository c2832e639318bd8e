// The vector steps of conjugate gradients on many columns, each fused with the sum that follows it.
// Columns lie end to end, as cuSPARSE takes them. A block takes one span of one column at a time,
// and leaves its sum in a slot of its own, so totals are the same in every run.
#include "include/common.cuh"

constexpr int SPAN = 8 * BLOCK;

// Adds up step(column, row, cell) over each span.
template <class Step>
DEVICE void for_each_span(i32 rows, i32 width, f64* sums, Step step) {
    const i64 spans = ((i64)rows + SPAN - 1) / SPAN;
    for (i64 slot = blockIdx.x; slot < spans * width; slot += gridDim.x) {
        const i64 column = slot / spans, start = slot % spans * SPAN;
        f64 sum = 0;
        for (i64 row = start + threadIdx.x; row < min(start + SPAN, (i64)rows); row += BLOCK)
            sum += step(column, row, column * rows + row);
        sum = block_sum(sum);
        if (threadIdx.x == 0) sums[slot] = sum;
    }
}

KERNEL dot(i32 rows, i32 width, f64* __restrict__ sums, const f64* first, const f64* second) {
    for_each_span(rows, width, sums, [&](i64, i64, i64 at) { return first[at] * second[at]; });
}

// Turns the adjacency matrix's product with p into the system's, and sums p · q.
KERNEL finish_product(i32 rows, i32 width, f64* __restrict__ sums, const f64* __restrict__ diagonal,
                      const f64* __restrict__ p, f64* __restrict__ q) {
    for_each_span(rows, width, sums, [&](i64, i64 row, i64 at) {
        q[at] = diagonal[row] * p[at] - q[at];
        return p[at] * q[at];
    });
}

// Moves along p, and sums r · r.
KERNEL advance(i32 rows, i32 width, f64* __restrict__ sums, const f64* __restrict__ lengths,
               const f64* __restrict__ p, const f64* __restrict__ q, f64* __restrict__ x,
               f64* __restrict__ r) {
    for_each_span(rows, width, sums, [&](i64 column, i64, i64 at) {
        x[at] += lengths[column] * p[at];
        r[at] -= lengths[column] * q[at];
        return r[at] * r[at];
    });
}
