// Runs a CUDA grid on one CPU thread, each CUDA thread a fibre.
//
// Blocks run one at a time, in random order. A fibre runs until it waits at a barrier or a warp
// operation, or is preempted at random before a write. Kernels are compiled with -fsanitize=thread
// only for the hooks that it puts before every load and store; they are defined at the end of this
// file, and check each address against the launch's arrays and against earlier accesses (races.h).
#undef _FORTIFY_SOURCE  // its longjmp refuses to change stacks
#include "runtime.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include "races.h"

namespace {

constexpr int WARP = 32, MOST_THREADS = 1024, STACK_BYTES = 1 << 15, POISON = 0xA5;

struct Region {
    char* start;
    uint64_t size, item_size;
    uint64_t is_shared, is_constant;
    races::History* histories;  // one for each item, or null if no thread may write here
};

enum State { READY, AT_BARRIER, AT_EXCHANGE, DONE };

struct Fibre {
    jmp_buf context;
    State state;
    int line, source;
    emu::Exchange kind;
    unsigned mask;
    unsigned long long value, result;
};

Fibre fibres[MOST_THREADS];
alignas(64) char stacks[MOST_THREADS][STACK_BYTES];
int started;  // fibres that have a stack frame to return to
jmp_buf scheduler;

void (*kernel)(void**);
void** arguments;
Region* regions;
int region_count;
unsigned blocks, threads, block, current;
char failure[400];
races::Clock timeline;

int ready[MOST_THREADS], ready_count, at_barrier;
unsigned waiting[MOST_THREADS / WARP];  // lane masks
uint64_t random_state;

unsigned random_below(unsigned bound) {
    random_state = random_state * 6364136223846793005ull + 1442695040888963407ull;
    return (random_state >> 32) * bound >> 32;
}

template <class T>
void swap(T& a, T& b) {
    const T held = a;
    a = b;
    b = held;
}

void shuffle_order(int* order, unsigned count) {
    for (unsigned i = 0; i < count; ++i) {
        order[i] = i;
        swap(order[i], order[random_below(i + 1)]);
    }
}

[[noreturn]] void fail(const char* format, ...) {
    const int used = snprintf(failure, sizeof failure, "block %u, thread %u: ", block, current);
    va_list values;
    va_start(values, format);
    vsnprintf(failure + used, sizeof failure - used, format, values);
    va_end(values);
    _longjmp(scheduler, 1);
}

// The choice is among the 32 fibres readied last, so one warp gets far ahead of the others.
[[noreturn]] void run_next() {
    if (ready_count == 0) _longjmp(scheduler, 1);
    const int chosen = ready_count - 1 - random_below(ready_count < WARP ? ready_count : WARP);
    swap(ready[chosen], ready[ready_count - 1]);
    current = ready[--ready_count];
    _longjmp(fibres[current].context, 1);
}

void yield() {
    if (!_setjmp(fibres[current].context)) run_next();
}

void wake(int thread) {
    fibres[thread].state = READY;
    ready[ready_count++] = thread;
}

void wake_all() {
    int warps[MOST_THREADS / WARP];
    shuffle_order(warps, threads / WARP);
    for (unsigned i = 0; i < threads; ++i) wake(warps[i / WARP] * WARP + i % WARP);
}

void fibre_main() {
    if (!_setjmp(fibres[current].context)) _longjmp(scheduler, 1);
    for (;;) {
        kernel(arguments);
        fibres[current].state = DONE;
        yield();
    }
}

// ucontext makes the stacks; switching with it would cost a system call each time.
void start_fibre(int thread) {
    ucontext_t context;
    getcontext(&context);
    context.uc_stack.ss_sp = stacks[thread];
    context.uc_stack.ss_size = STACK_BYTES;
    makecontext(&context, fibre_main, 0);
    current = thread;
    if (!_setjmp(scheduler)) setcontext(&context);
}

void run_block() {
    for (Region* region = regions; region < regions + region_count; ++region) {
        if (!region->is_shared) continue;
        memset(region->start, POISON, region->size);
        memset(region->histories, 0, region->size / region->item_size * sizeof(races::History));
    }
    timeline.start_block();
    ready_count = at_barrier = 0;
    memset(waiting, 0, sizeof waiting);
    wake_all();
    if (!_setjmp(scheduler)) run_next();
    for (current = 0; current < threads && !*failure; ++current) {
        const Fibre& stuck = fibres[current];
        if (stuck.state != DONE && !_setjmp(scheduler))
            fail("divergent %s: not every thread reaches line %d",
                 stuck.state == AT_BARRIER ? "barrier" : "warp operation", stuck.line);
    }
}

void finish_exchange(Fibre* warp, unsigned mask) {
    const Fibre& last = fibres[current];
    unsigned ballot = 0;
    for (int lane = 0; lane < WARP; ++lane) {
        if (!(mask >> lane & 1)) continue;
        if (warp[lane].line != last.line || warp[lane].mask != mask)
            fail("divergent warp operation: lines %d and %d meet", warp[lane].line, last.line);
        ballot |= (warp[lane].value != 0) << lane;
    }
    for (int lane = 0; lane < WARP; ++lane) {
        if (!(mask >> lane & 1)) continue;
        Fibre& fibre = warp[lane];
        if (fibre.kind == emu::SHUFFLE && !(mask >> fibre.source & 1))
            fail("line %d shuffles from lane %d, outside the mask", fibre.line, fibre.source);
        fibre.result = fibre.kind == emu::BALLOT ? ballot : warp[fibre.source].value;
        wake(&fibre - fibres);
    }
    if (last.kind == emu::SYNC) timeline.sync_warp(current / WARP);
}

void look_for_race(const Region& region, uint64_t offset, uint64_t size, bool writing, bool strong) {
    if (!region.histories) return;
    const int shift = __builtin_ctzll(region.item_size);
    for (uint64_t item = offset >> shift; item << shift < offset + size; ++item)
        if (const auto* other = timeline.record(region.histories[item], current, writing, strong))
            fail("a %s of item %lu of array %d races with thread %u of %s block",
                 writing ? "write" : "read", item, (int)(&region - regions), other->thread,
                 timeline.is_of_this_block(*other) ? "the same" : "another");
}

bool may_be_written(const Region& region) {
    for (const Region* other = regions; other < regions + region_count; ++other)
        if (!other->is_constant && other->start < region.start + region.size &&
            region.start < other->start + other->size)
            return true;
    return false;
}

}  // namespace

namespace emu {

unsigned thread_index() { return current; }
unsigned block_index() { return block; }
unsigned block_size() { return threads; }
unsigned grid_size() { return blocks; }

void barrier(int line) {
    fibres[current].state = AT_BARRIER;
    fibres[current].line = line;
    if (++at_barrier == (int)threads) {
        for (unsigned i = 0; i < threads; ++i)
            if (fibres[i].line != line)
                fail("divergent barrier: lines %d and %d meet", fibres[i].line, line);
        at_barrier = 0;
        timeline.sync_block();
        wake_all();
    }
    yield();
}

unsigned long long exchange(int line, Exchange kind, unsigned mask, unsigned long long value,
                            int source) {
    Fibre& self = fibres[current];
    const unsigned warp = current / WARP, lane = current % WARP;
    if (!(mask >> lane & 1)) fail("line %d has a mask without the calling lane", line);
    self.state = AT_EXCHANGE;
    self.line = line, self.kind = kind, self.mask = mask, self.value = value, self.source = source;
    waiting[warp] |= 1u << lane;
    if ((waiting[warp] & mask) == mask) {
        waiting[warp] &= ~mask;
        finish_exchange(fibres + warp * WARP, mask);
    }
    yield();
    return self.result;
}

void access(const volatile void* pointer, unsigned long size, bool writing, bool strong) {
    const uintptr_t address = (uintptr_t)pointer;
    if (address - (uintptr_t)stacks[current] < STACK_BYTES) return;
    const Region* region = regions;
    const auto holds = [&](const Region& r) {
        return r.size >= size && address - (uintptr_t)r.start <= r.size - size;
    };
    while (region < regions + region_count && !holds(*region)) ++region;
    if (region == regions + region_count)
        fail("out-of-bounds %s of %lu bytes", writing ? "write" : "read", size);
    if (size <= 16 && (size & (size - 1)) == 0 && address % size)
        fail("misaligned access of %lu bytes", size);
    if (writing && random_below(8) == 0) {
        wake(current);
        swap(ready[ready_count - 1], ready[random_below(ready_count)]);
        yield();
    }
    look_for_race(*region, address - (uintptr_t)region->start, size, writing, strong);
}

}  // namespace emu

// Returns what went wrong, or an empty string.
extern "C" const char* launch(void (*entry)(void**), void** values, unsigned grid, unsigned size,
                              Region* memory, int count, uint64_t seed) {
    kernel = entry, arguments = values, blocks = grid, threads = size;
    regions = memory, region_count = count, random_state = seed;
    if (*failure) started = 0;  // the last launch left its fibres in mid-kernel
    *failure = 0;
    for (; started < (int)threads; ++started) start_fibre(started);
    timeline = {};
    for (Region* region = regions; region < regions + count; ++region)
        if (may_be_written(*region))
            region->histories =
                (races::History*)calloc(region->size / region->item_size, sizeof(races::History));
    int* order = (int*)malloc(grid * sizeof(int));
    shuffle_order(order, grid);
    for (unsigned i = 0; i < grid && !*failure; ++i) {
        block = order[i];
        run_block();
    }
    free(order);
    for (int i = 0; i < count; ++i) free(regions[i].histories);
    return failure;
}

#define HOOK(name, size, writing, strong) \
    extern "C" void __tsan_##name##size(void* p) { emu::access(p, size, writing, strong); }
#define HOOKS(prefix, size, strong) \
    HOOK(prefix##read, size, false, strong) HOOK(prefix##write, size, true, strong)
#define ALL_HOOKS(size)                                           \
    HOOKS(, size, false) HOOKS(unaligned_, size, false)           \
    HOOKS(volatile_, size, true) HOOKS(unaligned_volatile_, size, true)
ALL_HOOKS(1) ALL_HOOKS(2) ALL_HOOKS(4) ALL_HOOKS(8) ALL_HOOKS(16)

extern "C" {
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
void __tsan_read_range(void* p, unsigned long size) { emu::access(p, size, false); }
void __tsan_write_range(void* p, unsigned long size) { emu::access(p, size, true); }
void* __tsan_memset(void* to, int byte, unsigned long size) {
    if (size) emu::access(to, size, true);
    return memset(to, byte, size);
}
void* __tsan_memmove(void* to, const void* from, unsigned long size) {
    if (size) emu::access(from, size, false), emu::access(to, size, true);
    return memmove(to, from, size);
}
void* __tsan_memcpy(void* to, const void* from, unsigned long size) {
    return __tsan_memmove(to, from, size);
}
}
