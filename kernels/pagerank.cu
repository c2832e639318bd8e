// Finishing a step of PageRank; pggpu/backends/contracts/pagerank.py says what that is.
#include "include/common.cuh"

RECORD Step {
    const f64* degrees;
    const f64* restart;
    f64 alpha;
    const f64* lost;
    f64 stride;
};

// The grid's size is a multiple of the width, so a thread stays in one column. Each block leaves
// two rows of sums, so that the totals are the same in every run.
KERNEL settle(Step step, i64 cells, i32 width, const f64* __restrict__ arrivals,
              const f64* __restrict__ flows, f64* __restrict__ earlier, f64* __restrict__ partials) {
    const f64 lost = step.lost[threadIdx.x & (width - 1)];
    f64 sums[2] = {};
    for (i64 cell = thread_id(); cell < cells; cell += thread_count()) {
        const f64 degree = __ldg(step.degrees + cell), size = degree > 0 ? degree : 1;
        const f64 rank = step.alpha * arrivals[cell] + lost * __ldg(step.restart + cell);
        const f64 flow = earlier[cell] = step.stride * (rank / size) + (1 - step.stride) * earlier[cell];
        sums[0] += flow * degree;
        sums[1] += fabs(rank - flows[cell] * size);
    }
    for (int i = 0; i < 2; ++i) {
        const f64 total = block_column_sum(sums[i], width);
        if ((int)threadIdx.x < width) partials[(i * width + threadIdx.x) * gridDim.x + blockIdx.x] = total;
    }
}
