// A list of vertices spread over the grid: a team of lanes for each, but its whole block for a hub.
#pragma once
#include "common.cuh"

// Calls visit(v, threads) with `team` lanes, a power of two, or with all BLOCK threads where v has
// over `longest` arcs. The whole block must call this.
template <class Visit>
DEVICE void for_each_listed(const i64* indptr, const i32* list, i32 count, int team, i64 longest,
                            Visit visit) {
    const int teams = BLOCK / team, own = threadIdx.x / team;
    const i64 start = (i64)blockIdx.x * teams, stride = (i64)gridDim.x * teams;
    const auto is_hub = [&](i64 i) {
        return i < count && indptr[list[i] + 1] - indptr[list[i]] > longest;
    };
    bool met_hub = false;
    for (i64 i = start + own; i < count; i += stride) {
        if (is_hub(i)) met_hub = true;
        else visit(list[i], team);
    }
    if (!__syncthreads_or(met_hub)) return;
    for (i64 base = start; base < count; base += stride)
        if (__syncthreads_or(is_hub(base + own)))
            for (i64 i = base; i < base + teams; ++i)
                if (is_hub(i)) visit(list[i], BLOCK);
}
