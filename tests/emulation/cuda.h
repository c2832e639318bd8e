// The part of CUDA C++ that our kernels use, for a host compiler. Anything else fails to compile.
#pragma once
#include "runtime.h"

#define __global__
// Or the loader would give every module one copy of a helper's shared array.
#define __device__ __attribute__((visibility("hidden")))
#define __forceinline__ inline
#define __launch_bounds__(...)
// Blocks run one at a time. The alignment leaves a gap after each array for overruns to land in.
#define __shared__ static __attribute__((aligned(65536)))
// Uninstrumented code is never preempted.
#define UNCHECKED __attribute__((no_sanitize("thread"), noinline))

struct Index {
    unsigned x;
};
#define threadIdx (Index{emu::thread_index()})
#define blockIdx (Index{emu::block_index()})
#define blockDim (Index{emu::block_size()})
#define gridDim (Index{emu::grid_size()})

struct alignas(16) uint4 {
    unsigned x, y, z, w;
};

struct alignas(8) int2 {
    int x, y;
};

template <class T> T min(T a, T b) { return b < a ? b : a; }
template <class T> T max(T a, T b) { return a < b ? b : a; }

inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __popcll(unsigned long long x) { return __builtin_popcountll(x); }
inline double sqrt(double x) { return __builtin_sqrt(x); }
inline float sqrtf(float x) { return __builtin_sqrtf(x); }
inline double fabs(double x) { return __builtin_fabs(x); }
inline double exp(double x) { return __builtin_exp(x); }
inline double expm1(double x) { return __builtin_expm1(x); }
inline double ceil(double x) { return __builtin_ceil(x); }
inline double floor(double x) { return __builtin_floor(x); }
inline double copysign(double x, double sign) { return __builtin_copysign(x, sign); }
inline double log1p(double x) { return __builtin_log1p(x); }
inline double __longlong_as_double(long long x) { return __builtin_bit_cast(double, x); }
inline long long __double_as_longlong(double x) { return __builtin_bit_cast(long long, x); }
template <int BITS, class Combine>
unsigned by_fields(unsigned a, unsigned b, Combine combine) {
    unsigned fields = 0;
    for (int at = 0; at < 32; at += BITS)
        fields |= combine(a >> at & ((1u << BITS) - 1), b >> at & ((1u << BITS) - 1)) << at;
    return fields;
}
inline unsigned __vmaxu4(unsigned a, unsigned b) { return by_fields<8>(a, b, max<unsigned>); }
inline unsigned __vmaxu2(unsigned a, unsigned b) { return by_fields<16>(a, b, max<unsigned>); }
inline int __ffs(int x) { return __builtin_ffs(x); }
inline int __clz(int x) { return x ? __builtin_clz(x) : 32; }
// Not inlined, or the compiler would load two neighbouring words as one, misaligned.
UNCHECKED inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
    return ((unsigned long long)high << 32 | low) >> (shift & 31);
}
inline unsigned __umulhi(unsigned a, unsigned b) { return (unsigned long long)a * b >> 32; }
inline double __dmul_rn(double a, double b) { volatile double product = a * b; return product; }
inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) {
    return (unsigned __int128)a * b >> 64;
}

template <class T>
UNCHECKED T __ldg(const T* address) {
    emu::access(address, sizeof(T), false);
    return *address;
}

#define ATOMIC(name, T, result)                      \
    UNCHECKED inline T name(T* address, T b) {       \
        emu::access(address, sizeof(T), true, true); \
        const T a = *address;                        \
        *address = result;                           \
        return a;                                    \
    }
#define INTEGER_ATOMIC(name, result) \
    ATOMIC(name, int, result)        \
    ATOMIC(name, unsigned, result)   \
    ATOMIC(name, unsigned long long, result)
INTEGER_ATOMIC(atomicAdd, a + b)
INTEGER_ATOMIC(atomicOr, a | b)
INTEGER_ATOMIC(atomicXor, a ^ b)
INTEGER_ATOMIC(atomicMin, b < a ? b : a)
INTEGER_ATOMIC(atomicMax, a < b ? b : a)
INTEGER_ATOMIC(atomicExch, b)
ATOMIC(atomicAdd, double, a + b)

template <class T>
UNCHECKED T atomicCAS(T* address, T expected, T value) {
    emu::access(address, sizeof(T), true, true);
    const T held = *address;
    if (held == expected) *address = value;
    return held;
}

namespace emu {

template <class T>
UNCHECKED T shuffle(int line, unsigned mask, T value, int source) {
    union {
        unsigned long long bits;
        T value;
    } cell{0};
    cell.value = value;
    cell.bits = exchange(line, SHUFFLE, mask, cell.bits, source);
    return cell.value;
}

UNCHECKED inline int barrier_or(int line, bool vote) {
    static int votes;
    if (thread_index() == 0) votes = 0;
    barrier(line);
    votes |= vote;
    barrier(line);
    const int result = votes;
    barrier(line);
    return result;
}

inline int lane() { return thread_index() % 32; }
inline int lane_or_own(int source) { return source >= 0 && source < 32 ? source : lane(); }

template <unsigned... I> struct Indices {};
template <unsigned N, unsigned... I> struct CountTo : CountTo<N - 1, N - 1, I...> {};
template <unsigned... I> struct CountTo<0, I...> : Indices<I...> {};

template <class... A, unsigned... I>
UNCHECKED void unpack(void (*kernel)(A...), void** arguments, Indices<I...>) {
    kernel(*(A*)arguments[I]...);
}

template <class T> constexpr bool IS_CONSTANT = false;
template <class T> constexpr bool IS_CONSTANT<const T*> = true;

// Gives each parameter's size, and whether it points to constants.
template <class... A>
UNCHECKED int describe(void (*)(A...), int* facts) {
    int count = 0;
    ((facts[count++] = sizeof(A), facts[count++] = IS_CONSTANT<A>), ...);
    return count;
}

template <class... A> CountTo<sizeof...(A)> indices_of(void (*)(A...)) { return {}; }

}  // namespace emu

#define __threadfence()  // blocks run one at a time, in one memory
#define __syncthreads() emu::barrier(__LINE__)
#define __syncthreads_or(vote) emu::barrier_or(__LINE__, vote)
#define __syncwarp() (void)emu::exchange(__LINE__, emu::SYNC, ~0u, 0, 0)
#define __ballot_sync(mask, vote) (unsigned)emu::exchange(__LINE__, emu::BALLOT, mask, !!(vote), 0)
#define __shfl_sync(mask, value, source) emu::shuffle(__LINE__, mask, value, (source) & 31)
#define __shfl_xor_sync(mask, value, bits) emu::shuffle(__LINE__, mask, value, emu::lane() ^ (bits))
#define __shfl_up_sync(mask, value, by) \
    emu::shuffle(__LINE__, mask, value, emu::lane_or_own(emu::lane() - (int)(by)))
#define __shfl_down_sync(mask, value, by) \
    emu::shuffle(__LINE__, mask, value, emu::lane_or_own(emu::lane() + (int)(by)))

// The harness appends one of these for each kernel.
#define EXPORT(name)                                       \
    extern "C" UNCHECKED void run_##name(void** values) {  \
        emu::unpack(name, values, emu::indices_of(name));  \
    }                                                      \
    extern "C" UNCHECKED int describe_##name(int* facts) { return emu::describe(name, facts); }
