// Types, hashes and reductions shared by every kernel.
// The hashes match pggpu/backends/cpu/parts/hashes.py bit for bit.
#pragma once

// NVRTC has no <cstdint>. The launcher reads these names in kernel signatures.
typedef unsigned char u8;
typedef int i32;
typedef unsigned int u32;
typedef long long i64;
typedef unsigned long long u64;
typedef float f32;
typedef double f64;

constexpr int WARP = 32;
constexpr int BLOCK = 256;  // every kernel is launched with this many threads a block
constexpr int WARPS_PER_BLOCK = BLOCK / WARP;
constexpr u32 ALL_LANES = 0xFFFFFFFFu;

// Four blocks to a processor allow 64 registers. Left to choose, ptxas spills to get down to 32.
#ifndef RESIDENT_BLOCKS
#define RESIDENT_BLOCKS 4
#endif
#define KERNEL extern "C" __global__ __launch_bounds__(BLOCK, RESIDENT_BLOCKS) void
#define DEVICE __device__ __forceinline__
// Arguments that belong together. The launcher reads its fields, up to the first blank line, and
// fills them from a tuple. A field loses __restrict__, so what is only read goes through __ldg.
#define RECORD struct

// Grids are capped, so every kernel strides over its items with these.
DEVICE i64 thread_id() { return (i64)blockIdx.x * BLOCK + threadIdx.x; }
DEVICE i64 thread_count() { return (i64)gridDim.x * BLOCK; }
DEVICE i64 warp_id() { return thread_id() / WARP; }
DEVICE i64 warp_count() { return thread_count() / WARP; }
// Another numbering of the warps, which deals a short list's items to all the blocks.
DEVICE i64 dealt_warp() { return (i64)(threadIdx.x / WARP) * gridDim.x + blockIdx.x; }
DEVICE int lane_id() { return threadIdx.x % WARP; }

// How many of the `lanes` come before this one.
DEVICE int lanes_before(u32 lanes) { return __popc(lanes & ((1u << lane_id()) - 1)); }

// Adds the items of the lanes that want it to a list, with one atomic. The whole warp must call it.
DEVICE void append(i32* list, i32* size, bool wants, i32 item) {
    const u32 takers = __ballot_sync(ALL_LANES, wants);
    if (!takers) return;
    const i32 start = __shfl_sync(ALL_LANES, lane_id() ? 0 : atomicAdd(size, __popc(takers)), 0);
    if (wants) list[start + lanes_before(takers)] = item;
}

// Calls visit(pair, member, real) with whole warps, and a group of `lanes` on each pair. `member` is
// a lane's place in its group. Past the end `real` is false and `pair` repeats the last, so that
// loads need no guard.
template <class Visit>
DEVICE void for_each_pair(i64 pairs, int lanes, Visit visit) {
    const int shift = __ffs(lanes) - 1;
    for (i64 slot = thread_id(); (slot - lane_id()) >> shift < pairs; slot += thread_count())
        visit(min(slot >> shift, pairs - 1), lane_id() & (lanes - 1), slot >> shift < pairs);
}

DEVICE u64 mixed(u64 x) {
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ull;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBull;
    return x ^ (x >> 31);
}

// Output number `counter` of the SplitMix64 generator seeded with `key`.
DEVICE u64 random_bits(u64 key, u64 counter) {
    return mixed(key + (counter + 1) * 0x9E3779B97F4A7C15ull);
}

// A keyed bijection of the `bits`-bit integers.
DEVICE u32 permute(u64 key, u32 value, int bits) {
    const u32 mask = (1u << bits) - 1;
    const int shift = (bits + 1) >> 1;
    u32 x = ((value ^ (u32)key) * 0x7FEB352Du) & mask;
    x = (((x ^ (x >> shift)) + (u32)(key >> 32)) * 0x846CA68Bu) & mask;
    x = ((x ^ (x >> shift)) * 0x9E3779B1u) & mask;
    return x ^ (x >> shift);
}

DEVICE u32 vertex_hash(u64 key, i32 v) { return permute(key, v, 31); }

// Reads what other threads may be changing. A plain load would be a data race, and could be stale.
template <class Value>
DEVICE Value peek(const Value* address) {
    return *(const volatile Value*)address;
}

// Shared memory adds only 32-bit integers by itself, and anything else in a loop that retries for
// each rival. The sum is whole once all have added.
DEVICE void add_by_halves(u64* sum, u64 amount) {
    u32* halves = (u32*)sum;
    const u32 upper = (atomicAdd(halves, (u32)amount) + amount) >> 32;
    if (upper) atomicAdd(halves + 1, upper);
}

// Infinity. Distances are ordered as their bits are.
[[maybe_unused]] constexpr u64 FAR = 0x7FF0000000000000ull;

DEVICE f64 distance_at(const u64* distances, i32 v) {
    return __longlong_as_double(peek(distances + v));
}

// Whether this thread is the first to put `stamp` there. Reading first spares most of the atomics.
DEVICE bool is_first_to_stamp(i32* address, i32 stamp) {
    return peek(address) != stamp && atomicExch(address, stamp) != stamp;
}

DEVICE bool has_bit(const u32* words, u32 bit) { return words[bit / 32] >> bit % 32 & 1; }

// How many of the sorted `values` are below `target`.
template <class Values, class Size, class Value>
DEVICE Size lower_bound(Values values, Size size, Value target) {
    if (size <= 0) return 0;
    Size low = 0;
    for (; size > 1; size -= size >> 1) {  // lanes with lists of one size keep in step
        const Size middle = low + (size >> 1);
        low = values[middle - 1] < target ? middle : low;
    }
    return low + (values[low] < target);
}

// Where the sorted `values` hold `target`, or -1.
template <class Value>
DEVICE int position_of(const Value* values, int size, Value target) {
    const int at = lower_bound(values, size, target);
    return at < size && values[at] == target ? at : -1;
}

template <class Value>
DEVICE bool contains(const Value* values, int size, Value target) {
    return position_of(values, size, target) >= 0;
}

// One adjacency list. Offsets are 64-bit; a list's own length fits 32.
struct Row {
    const i32* items;
    int size;

    DEVICE Row(const i64* indptr, const i32* indices, i64 u)
        : items(indices + indptr[u]), size((int)(indptr[u + 1] - indptr[u])) {}
};

RECORD Csr {
    const i64* indptr;
    const i32* indices;
    const f64* weights;  // null if there are none
    i32 rows;

    DEVICE i64 start(i64 u) const { return __ldg(indptr + u); }
    DEVICE i64 stop(i64 u) const { return __ldg(indptr + u + 1); }
    DEVICE int degree(i64 u) const { return (int)(stop(u) - start(u)); }
    DEVICE i32 target(i64 arc) const { return __ldg(indices + arc); }
    DEVICE f64 weight(i64 arc) const { return __ldg(weights + arc); }
    DEVICE Row row(i64 u) const { return Row(indptr, indices, u); }
};

// The sum over each aligned group of `lanes` lanes, in all of them. The whole warp must call it.
template <class Value>
DEVICE Value warp_sum(Value value, int lanes = WARP) {
    for (int step = lanes >> 1; step > 0; step >>= 1)
        value += __shfl_xor_sync(ALL_LANES, value, step);
    return value;
}

// The sum over the lanes that are a multiple of `width` apart, in all of them.
template <class Value>
DEVICE Value column_sum(Value value, int width) {
#pragma unroll
    for (int step = WARP / 2; step > 0; step >>= 1)
        if (step >= width) value += __shfl_xor_sync(ALL_LANES, value, step);
    return value;
}

// The same over the block, which must all call it, and may do so in a loop.
template <class Value>
DEVICE Value block_column_sum(Value value, int width) {
    __shared__ Value by_warp[BLOCK];
    value = column_sum(value, width);
    __syncthreads();  // the previous call has finished reading
    by_warp[threadIdx.x] = value;
    __syncthreads();
    Value total = 0;
    for (int at = threadIdx.x & (width - 1); at < BLOCK; at += WARP) total += by_warp[at];
    return total;
}

// The sum over this lane and those before it.
template <class Value>
DEVICE Value warp_scan(Value value) {
#pragma unroll
    for (int step = 1; step < WARP; step *= 2) {
        const Value earlier = __shfl_up_sync(ALL_LANES, value, step);
        value += lane_id() >= step ? earlier : 0;
    }
    return value;
}

// The sum over the block, in thread 0. The whole block must call it, and may do so in a loop.
template <class Value>
DEVICE Value block_sum(Value value) {
    __shared__ Value partial[WARPS_PER_BLOCK];
    value = warp_sum(value);
    __syncthreads();  // the previous call has finished reading
    if (lane_id() == 0) partial[threadIdx.x / WARP] = value;
    __syncthreads();
    if (threadIdx.x >= WARP) return 0;
    return warp_sum(threadIdx.x < WARPS_PER_BLOCK ? partial[threadIdx.x] : 0, WARPS_PER_BLOCK);
}

// One atomic addition a block instead of one a thread.
DEVICE void add_block_total(u64* total, u64 value) {
    value = block_sum(value);
    if (threadIdx.x == 0 && value) atomicAdd(total, value);
}
