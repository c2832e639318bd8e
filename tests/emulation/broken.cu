// Kernels with one deliberate fault each, and `sound_sum`, which has none.
#define KERNEL extern "C" __global__ void

KERNEL sound_sum(int* data) {
    __shared__ int sums[4];
    int value = threadIdx.x;
    for (int step = 16; step; step /= 2) value += __shfl_down_sync(~0u, value, step);
    if (threadIdx.x % 32 == 0) sums[threadIdx.x / 32] = value;
    __syncthreads();
    if (threadIdx.x == 0) atomicAdd(data, sums[0] + sums[1] + sums[2] + sums[3]);
}

KERNEL write_past_the_end(int* data) { data[threadIdx.x + 1] = 1; }

KERNEL read_before_the_start(int* data) {
    if (threadIdx.x == 0) data[0] = data[-1];
}

KERNEL atomic_past_the_end(int* data) { atomicAdd(data + 128, 1); }

KERNEL shared_overrun(int* data) {
    __shared__ int first[64], second[128];
    first[threadIdx.x] = second[threadIdx.x] = 1;
    __syncthreads();
    data[threadIdx.x] = first[threadIdx.x / 2] + second[threadIdx.x];
}

KERNEL misaligned_wide_load(int* data) { data[0] = __ldg((const uint4*)(data + 1)).x; }

KERNEL barrier_after_return(int* data) {
    if (threadIdx.x >= 100) return;
    __syncthreads();
}

KERNEL barriers_in_branches(int* data) {
    if (threadIdx.x < 64) __syncthreads();
    else __syncthreads();
}

KERNEL shuffle_in_a_branch(int* data) {
    if (threadIdx.x % 32 < 16) data[threadIdx.x] = __shfl_xor_sync(~0u, 1, 1);
}

KERNEL shuffle_from_outside_the_mask(int* data) {
    if (threadIdx.x % 32 < 16) data[threadIdx.x] = __shfl_down_sync(0xFFFFu, 1, 8);
}

KERNEL mask_without_the_caller(int* data) { data[threadIdx.x] = __ballot_sync(1u, true); }

KERNEL missing_barrier(int* data) {
    __shared__ int ones[128];
    ones[threadIdx.x] = 1;
    __syncwarp();
    atomicAdd(data, ones[127 - threadIdx.x]);
}

KERNEL lanes_assumed_in_lockstep(int* data) {
    __shared__ int ones[128];
    ones[threadIdx.x] = 1;
    atomicAdd(data, ones[threadIdx.x ^ 1]);
}

KERNEL missing_atomic(int* data) { *data += 1; }

KERNEL read_beside_atomics(int* data) {
    if (data[0] < 100) atomicAdd(data, 1);
}

KERNEL shuffle_taken_for_a_barrier(int* data) {
    __shared__ int ones[128];
    ones[threadIdx.x] = 1;
    const int other = __shfl_xor_sync(~0u, threadIdx.x, 1);
    data[threadIdx.x] = ones[other];
}

KERNEL overwrite_while_read(int* data) {
    const int neighbor = data[(threadIdx.x + 1) % 128];
    __syncwarp();
    data[threadIdx.x] = neighbor;
}

KERNEL blocks_assumed_in_order(int* data) { data[threadIdx.x] += blockIdx.x; }

// These two give wrong answers rather than faults. Each should leave 128 in data[0].

KERNEL lost_updates(int* data) { *(volatile int*)data = *(volatile int*)data + 1; }

KERNEL uninitialised_shared(int* data) {
    __shared__ int total;
    atomicAdd(&total, 1);
    __syncthreads();
    if (threadIdx.x == 0) data[0] = total;
}

KERNEL order_of_arrival(int* data) {
    data[1 + atomicAdd(data, 1)] = blockIdx.x * blockDim.x + threadIdx.x;
}
