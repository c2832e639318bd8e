// Sums over the arcs of rows, for every column of a row-major block at once.
//
// Neighbouring lanes take neighbouring columns, so a row of the block is one coalesced load. A team
// of up to a warp shares a row's arcs, and a hub is shared by its whole thread block. There are no
// atomics, so a sum is the same in every run.
#pragma once
#include "common.cuh"

constexpr int MOST_TEAM_STEPS = 256;  // a row that would take its team longer is a hub

// One thread's part of a row that `threads` threads share, added up within each warp's share.
template <class Term>
DEVICE f64 shared_sum(i64 row, i64 start, i64 end, int width, int threads, Term term) {
    const int member = threadIdx.x & (threads - 1), shift = __ffs(width) - 1;
    f64 sum = 0;
    for (i64 arc = start + (member >> shift); arc < end; arc += threads >> shift)
        sum += term(row, arc, member & (width - 1));
    for (int step = width; step < min(threads, WARP); step *= 2)
        sum += __shfl_xor_sync(ALL_LANES, sum, step);
    return sum;
}

// Calls finish(row, column, Σ term(row, arc, column)) for rows first..last-1. `width` and `team`
// are powers of two, with width <= team <= WARP. The whole block must call this.
template <class Term, class Finish>
DEVICE void sum_rows(const i64* indptr, i64 first, i64 last, int width, int team, Term term,
                     Finish finish) {
    __shared__ f64 partial[BLOCK];
    const int teams = BLOCK / team, member = threadIdx.x & (team - 1);
    const int longest = MOST_TEAM_STEPS * (team / width);
    for (i64 base = first + (i64)blockIdx.x * teams; base < last; base += (i64)gridDim.x * teams) {
        const i64 row = base + threadIdx.x / team;
        const i64 start = indptr[min(row, last)], end = indptr[min(row + 1, last)];
        const bool is_hub = end - start > longest;
        const f64 sum = shared_sum(row, start, is_hub ? start : end, width, team, term);
        if (row < last && !is_hub && member < width) finish(row, member, sum);
        if (!__syncthreads_or(is_hub)) continue;
        for (i64 hub = base; hub < min(base + teams, last); ++hub) {
            if (indptr[hub + 1] - indptr[hub] <= longest) continue;
            partial[threadIdx.x] =
                shared_sum(hub, indptr[hub], indptr[hub + 1], width, BLOCK, term);
            __syncthreads();
            if ((int)threadIdx.x < width) {
                f64 total = 0;
                for (int at = threadIdx.x; at < BLOCK; at += WARP) total += partial[at];
                finish(hub, threadIdx.x, total);
            }
            __syncthreads();
        }
    }
}
