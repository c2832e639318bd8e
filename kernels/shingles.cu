// Shingles of texts, as lists or straight into MinHash rows, and folding the texts beforehand.
//
// Inputs:     UTF-8 bytes and offsets. shingler.cuh hashes one part of one text.
// Layout:     A warp gathers a part's registers in shared memory, a word each, and its witnesses and
//             digest in its own registers. So a row is written once for each part.
// Invariants: Registers and witnesses only rise, and digests are sums, so parts may end in any order.
// Heuristics: A text that lies in one tile is written without atomics.
#define RESIDENT_BLOCKS 3  // the state of a scan would spill from 64 registers
#include "include/registers.cuh"
#include "include/shingler.cuh"
#include "include/witnesses.cuh"

constexpr int SHARED_CELLS = 256;  // longer rows are raised in place
constexpr int LENGTH_BITS = 8;     // as in contracts/shingles.py
constexpr u64 SMALL = 1ull << 31;  // as in graph/label_hashes.py

// Lists every shingle with its text, in any order.
KERNEL list_shingles(Texts texts, Grams grams, u64* __restrict__ hashes, i32* __restrict__ owners,
                     u64* total) {
    __shared__ Stage stages[WARPS_PER_BLOCK];
    texts.for_each_part([&](TextPart part) {
        Shingler{texts, grams, part, stages[threadIdx.x / WARP]}.run([&](u64 hash, bool is_real) {
            const u32 real = __ballot_sync(ALL_LANES, is_real);
            const u64 start = lane_id() == 0 ? atomicAdd(total, (u64)__popc(real)) : 0;
            const u64 place = __shfl_sync(ALL_LANES, start, 0) + lanes_before(real);
            if (is_real) hashes[place] = hash, owners[place] = part.text;
        });
    });
}

// The greatest hashes so far, falling: lane i holds the i-th, and all know the last.
struct Greatest {
    u64 held = 0, least = 0;

    DEVICE void offer(u64 hash) {
        while (const u32 above = __ballot_sync(ALL_LANES, hash > least)) {
            const u64 taken = __shfl_sync(ALL_LANES, hash, __ffs(above) - 1);
            const u64 before = __shfl_up_sync(ALL_LANES, held, 1);
            if (!__ballot_sync(ALL_LANES, held == taken))
                held = max(held, lane_id() ? min(before, taken) : taken);
            least = __shfl_sync(ALL_LANES, held, WITNESSES - 1);
            hash = hash == taken ? 0 : hash;
        }
    }
};

// Packs a part's levels into its text's row, and clears them.
DEVICE void flush_levels(const Registers& registers, const TextPart& part, u32* levels) {
    const int cells = 32 / registers.bits;
    __syncwarp();
    for (int i = lane_id(); i < registers.words; i += WARP) {
        u32 packed = 0;
        for (int j = 0; j < cells; ++j)
            packed |= levels[i * cells + j] << j * registers.bits, levels[i * cells + j] = 0;
        u32* word = registers.table + (i64)part.text * registers.words + i;
        if (part.is_whole()) *word = packed;
        else registers.raise(word, packed);
    }
}

// The results start as zeros.
KERNEL sign_texts(Texts texts, Grams grams, Registers registers, u64 key, u64* witnesses,
                  u64* digests) {
    __shared__ Stage stages[WARPS_PER_BLOCK];
    __shared__ u32 all_levels[WARPS_PER_BLOCK][SHARED_CELLS];
    u32* levels = all_levels[threadIdx.x / WARP];
    const bool is_shared = registers.count() <= SHARED_CELLS;
    for (int i = lane_id(); i < SHARED_CELLS; i += WARP) levels[i] = 0;

    texts.for_each_part([&](TextPart part) {
        Greatest greatest;
        u64 digest = 0;
        Shingler{texts, grams, part, stages[threadIdx.x / WARP]}.run([&](u64 hash, bool is_real) {
            const u64 member = hash < SMALL ? hash : mixed(hash);
            const i32 id = member < SMALL ? member : member >> 33;
            const u64 whole = is_real ? random_bits(key, member) : 0;
            const Placed placed = registers.place(id);
            if (is_real && is_shared) atomicMax(levels + placed.cell, placed.level);
            if (is_real && !is_shared) registers.add(part.text, id);
            digest += whole;
            greatest.offer(whole);
        });
        if (is_shared) flush_levels(registers, part, levels);
        digest = warp_sum(digest);
        u64* own = witnesses + (i64)part.text * WITNESSES;
        if (lane_id() == 0) atomicAdd(digests + part.text, digest);
        if (lane_id() < WITNESSES && part.is_whole()) own[lane_id()] = greatest.held;
        if (lane_id() < WITNESSES && !part.is_whole()) offer_witness(own, greatest.held);
    });
}

// What a byte turns into: `length` bytes of the pool, or else of the character that it starts.
struct Replacement {
    u32 entry;
    int length;
};

RECORD Folding {
    const u32* entries;
    i32 count;
    const u8* pool;

    DEVICE Replacement of(u32 four) const {
        const u32 lead = four & 0xFF;
        if (lead >> 6 == 2) return {0, 0};
        const int length = 1 + (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0);
        u32 point = lead & 0xFF >> (length + (length > 1));
        for (int i = 1; i < length; ++i) {
            const u32 byte = four >> 8 * i & 0xFF;
            if (lead >= 0xF8 || byte >> 6 != 2) return {0, 1};
            point = point << 6 | (byte & 0x3F);
        }
        const u32 entry = point < (u32)count ? __ldg(entries + point) : 0;
        return {entry, entry ? (int)(entry % (1 << LENGTH_BITS)) : length};
    }
};

// Writes each part where its slot says or, with no `out`, puts its size there.
KERNEL fold_texts(Texts texts, Folding folding, i64* __restrict__ slots, u8* __restrict__ out,
                  bool writes) {
    // ASCII is looked up in shared memory, where a warp's scattered reads cost no sectors.
    __shared__ u32 ascii[128];
    constexpr u32 GONE = 0xFF;
    if (threadIdx.x < 128) {
        const Replacement own = folding.of(threadIdx.x);
        const u32 other = own.entry ? __ldg(folding.pool + (own.entry >> LENGTH_BITS)) : threadIdx.x;
        ascii[threadIdx.x] = own.length ? other : GONE;
    }
    __syncthreads();

    texts.for_each_part([&](TextPart part) {
        i64 place = writes ? slots[part.slot] : 0, at = (part.low & -WARP) + lane_id();
        for (u32 byte = texts.byte_before(at, part.end); at - lane_id() < part.high; at += WARP) {
            const u32 next = texts.byte_before(at + WARP, part.end);
            const bool is_own = at >= part.low && at < part.high, is_wide = is_own && byte >= 0x80;
            u32 four = is_wide ? byte : ascii[byte % 128];
            Replacement own = {0, is_own && four != GONE};
            if (__ballot_sync(ALL_LANES, is_wide)) {
                for (int i = 1; i < 4; ++i) {
                    const u32 both = __shfl_sync(ALL_LANES, byte | next << 8, (lane_id() + i) % WARP);
                    four |= (lane_id() + i < WARP ? both & 0xFF : both >> 8) << 8 * i;
                }
                if (is_wide) own = folding.of(four);
            }
            const int through = warp_scan(own.length);
            for (int i = 0; writes && i < own.length; ++i)
                out[place + through - own.length + i] =
                    own.entry ? __ldg(folding.pool + (own.entry >> LENGTH_BITS) + i) : four >> 8 * i;
            place += __shfl_sync(ALL_LANES, through, WARP - 1), byte = next;
        }
        if (!writes && lane_id() == 0) slots[part.slot] = place;
    });
}

// The pairs' first sets are cut into pieces, and `starts` has each pair's first. A warp looks for a
// piece's hashes in the stretch of the second set that can hold them.
KERNEL count_shared(const i64* __restrict__ offsets, const i64* __restrict__ hashes,
                    const i32* __restrict__ us, const i32* __restrict__ vs,
                    const i64* __restrict__ starts, i64 pairs, i32 piece_size, u64* counts) {
    for (i64 piece = warp_id(); piece < starts[pairs]; piece += warp_count()) {
        const i64 pair = lower_bound(starts, pairs, piece + 1) - 1;
        const i64 low = offsets[us[pair]] + (piece - starts[pair]) * piece_size;
        const i64 high = min(low + piece_size, offsets[us[pair] + 1]);
        const i64 *theirs = hashes + offsets[vs[pair]], size = offsets[vs[pair] + 1] - offsets[vs[pair]];
        const i64 bound = lower_bound(theirs, size, hashes[lane_id() ? high - 1 : low]);
        const i64 from = __shfl_sync(ALL_LANES, bound, 0);
        const i64 to = min(__shfl_sync(ALL_LANES, bound, 1) + 1, size);
        int found = 0;
        for (i64 i = low + lane_id(); i < high; i += WARP)
            found += contains(theirs + from, (int)(to - from), hashes[i]);
        found = warp_sum(found);
        if (lane_id() == 0 && found) atomicAdd(counts + pair, (u64)found);
    }
}
