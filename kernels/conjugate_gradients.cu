// The vector steps of conjugate gradients on the columns of a row-major block.
//
// Each is fused with the sums that follow it. The last block to finish adds up the blocks' sums, in
// order, and works out the next step's factors, so that the host has only to launch.
//
// Inputs:     Blocks whose width is a power of two, and a goal for each column.
// Layout:     A thread stays in one column. `factors` has a row for each `Factor`.
// Invariants: A column that is done has a FIT of 0, and so stands still.
// Heuristics: The host starts no more threads than are resident, so the blocks' sums are few.
#include "include/common.cuh"

// EXCESS is the most that any column's r · r is of its goal.
enum Factor { EXCESS, GOAL, FIT, TURN, LENGTH };  // FIT is r · z, or 0 in a column that is done
enum Status { STEPS, IS_ACTIVE, ARRIVALS };

RECORD Columns {
    i64 cells;
    i32 width;
    volatile f64* partials;  // two numbers for each block and column
    f64* factors;            // a row for each `Factor`
    i32* status;

    // The grid's size is a multiple of the width, so a thread stays in one column.
    DEVICE int column() const { return threadIdx.x & (width - 1); }
    DEVICE i64 row_of(i64 cell) const { return cell >> (__ffs(width) - 1); }
    DEVICE f64& factor(Factor which) const { return factors[which * width + column()]; }

    // Returns true in one thread for each column, whose `sums` are then those of the whole grid.
    template <int COUNT>
    DEVICE bool add_up(f64 (&sums)[COUNT]) const {
        const int slots = gridDim.x * width;
        for (int i = 0; i < COUNT; ++i) {
            const f64 total = block_column_sum(sums[i], width);
            if ((int)threadIdx.x < width) partials[i * slots + blockIdx.x * width + column()] = total;
        }
        __threadfence();
        __syncthreads();
        const bool is_last = threadIdx.x == 0 && atomicAdd(status + ARRIVALS, 1) == (int)gridDim.x - 1;
        if (!__syncthreads_or(is_last)) return false;
        if (is_last) atomicExch(status + ARRIVALS, 0);
        __threadfence();
        for (int i = 0; i < COUNT; ++i) {
            f64 sum = 0;
            for (int at = threadIdx.x; at < slots; at += BLOCK) sum += partials[i * slots + at];
            sums[i] = block_column_sum(sum, width);
        }
        return (int)threadIdx.x < width;
    }

    // From each thread's share of r · r and r · z, decides which columns go on, and how they turn.
    DEVICE void settle(f64 squares, f64 fit) const {
        f64 sums[] = {squares, fit};
        const bool leads = add_up(sums), is_active = leads && !(sums[0] <= factor(GOAL));
        if (leads) {
            const f64 previous = factor(FIT);
            factor(FIT) = is_active ? sums[1] : 0;
            factor(TURN) = previous > 0 ? factor(FIT) / previous : 0;
        }
        const bool any = __syncthreads_or(is_active);
        f64 excess = leads && factor(GOAL) > 0 ? sums[0] / factor(GOAL) : 0;
        for (int step = 1; step < width; step *= 2) excess = max(excess, __shfl_xor_sync(ALL_LANES, excess, step));
        if (leads && threadIdx.x == 0) status[IS_ACTIVE] = any, factor(EXCESS) = excess;
    }
};

// z, the preconditioned residual: either given, or the residual times each row's scale.
RECORD Descent {
    const f64* given;
    const f64* scales;

    DEVICE f64 at(const Columns& columns, i64 cell, f64 residual) const {
        return given ? __ldg(given + cell) : residual * __ldg(scales + columns.row_of(cell));
    }
};

DEVICE f64 share_of_dot(const Columns& columns, const f64* first, const f64* second) {
    f64 sum = 0;
    for (i64 cell = thread_id(); cell < columns.cells; cell += thread_count())
        sum += first[cell] * second[cell];
    return sum;
}

KERNEL dot(Columns columns, const f64* first, const f64* second, f64* __restrict__ out) {
    f64 sums[] = {share_of_dot(columns, first, second)};
    if (columns.add_up(sums)) out[columns.column()] = sums[0];
}

KERNEL measure(Columns columns, Descent z, const f64* __restrict__ r) {
    f64 squares = 0, fit = 0;
    for (i64 cell = thread_id(); cell < columns.cells; cell += thread_count())
        squares += r[cell] * r[cell], fit += r[cell] * z.at(columns, cell, r[cell]);
    columns.settle(squares, fit);
}

KERNEL turn(Columns columns, Descent z, const f64* __restrict__ r, f64* __restrict__ p) {
    const f64 kept = columns.factor(TURN);
    for (i64 cell = thread_id(); cell < columns.cells; cell += thread_count())
        p[cell] = z.at(columns, cell, z.given ? 0 : r[cell]) + kept * p[cell];
}

KERNEL find_lengths(Columns columns, const f64* __restrict__ p, const f64* __restrict__ q) {
    f64 curvature[] = {share_of_dot(columns, p, q)};
    if (!columns.add_up(curvature)) return;
    columns.factor(LENGTH) = curvature[0] > 0 ? columns.factor(FIT) / curvature[0] : 0;
    if (threadIdx.x == 0) columns.status[STEPS] += columns.status[IS_ACTIVE];
}

// Moves along p. With scales, it goes on to do what `measure` does.
KERNEL advance(Columns columns, Descent z, const f64* __restrict__ p, const f64* __restrict__ q,
               f64* __restrict__ x, f64* __restrict__ r) {
    const f64 length = columns.factor(LENGTH);
    f64 squares = 0, fit = 0;
    for (i64 cell = thread_id(); cell < columns.cells; cell += thread_count()) {
        x[cell] += length * p[cell];
        const f64 residual = r[cell] -= length * q[cell];
        if (z.scales) squares += residual * residual, fit += residual * z.at(columns, cell, residual);
    }
    if (z.scales) columns.settle(squares, fit);
}
