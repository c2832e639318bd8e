// Connected components by lock-free union-find, a thread for each arc.
#include "include/arcs.cuh"
#include "include/union_find.cuh"

KERNEL link_edges(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                  i32* parents) {
    for_each_arc(indptr, rows, [&](i64 arc, i32 u) {
        if (indices[arc] < u) unite(parents, u, indices[arc]);
    });
}

KERNEL find_roots(i32 rows, i32* parents, i32* __restrict__ roots) {
    for (i64 u = thread_id(); u < rows; u += thread_count()) roots[u] = find(parents, (i32)u);
}

// A name is a vertex, so what reaches it reaches all that it does: asking it in turn skips ahead.
DEVICE bool pass_name(i32* names, i32 from, i32 to) {
    const i32 name = peek(names + peek(names + from));
    return name < peek(names + to) && name < atomicMin(names + to, name);
}

// One sweep toward the least name that reaches each vertex, and the least that each reaches.
KERNEL spread_names(const i32* __restrict__ us, const i32* __restrict__ vs, i64 arcs, i32* before,
                    i32* after, i32* changed) {
    bool passed = false;
    for (i64 arc = thread_id(); arc < arcs; arc += thread_count())
        passed |= pass_name(before, us[arc], vs[arc]) | pass_name(after, vs[arc], us[arc]);
    if (__syncthreads_or(passed) && threadIdx.x == 0) atomicExch(changed, 1);
}
