// Loads, stores and atomics, and the sectors of device memory that they ask for.
#include <algorithm>
#include <utility>

#include "types.h"

namespace {

// One instruction's addresses, checked. Shared ones are offsets, and all others are the host's.
struct Request {
    Register addresses;
    u32 global_lanes = 0;

    Request(Warp& warp, const Instruction& in, u32 lanes, u64 size, bool is_shared) {
        const Block& block = *warp.block;
        Register& bases = warp[in.operands[0]];
        const u64 start = is_shared ? (u64)block.shared.data() : 0, mask = is_shared ? ~0u : ~0ull;
        for (int lane = 0; lane < WARP; ++lane)
            addresses[lane] = start + ((bases[lane] + in.offset) & mask);
        if (lanes & lanes_where([&](int lane) { return (addresses[lane] & (size - 1)) != 0; }))
            throw Fault{"misaligned address"};
        const auto take = [&](const void* memory, u64 bytes) {
            if (!lanes || bytes < size) return;
            lanes &= lanes_where([&](int lane) { return addresses[lane] - (u64)memory > bytes - size; });
        };
        if (!is_shared) {
            global_lanes = lanes;
            take((void*)device.memory, device.memory_bytes);
            global_lanes ^= lanes;
            take(device.parameters, MOST_PARAMETER_BYTES);
            take(block.local.data(), block.local.size());
        }
        take(block.shared.data(), block.shared.size());
        if (lanes) throw Fault{"illegal address"};
        if (global_lanes) count_sectors();
    }

    void count_sectors() {
        static struct {
            u64 sector, request;
        } seen[1024];  // a hash table, which a new number for each request empties
        static u64 request;
        ++request;
        u64 previous = 0;
        for_each_lane(global_lanes, [&](int lane) {
            const u64 sector = addresses[lane] / SECTOR_BYTES;
            if (std::exchange(previous, sector) == sector) return;
            u64 at = sector * 0x9E3779B97F4A7C15ull >> 54;
            while (seen[at].request == request && seen[at].sector != sector) at = (at + 1) % 1024;
            device.counts.sectors += seen[at].request != request;
            seen[at] = {sector, request};
        });
    }
};

// Operand 0 is the address, and the values follow.
template <class T, int COUNT, bool IS_SHARED>
void define_moves(const std::string& space) {
    using V = typename T::Value;
    const std::string name = space + (COUNT > 1 ? ".v" + std::to_string(COUNT) : "") + T::name();
    define("ld" + name, [](Warp& warp, const Instruction& in, u32 lanes) {
        Request request(warp, in, lanes, COUNT * sizeof(V), IS_SHARED);
        for (int i = 0; i < COUNT; ++i) {
            Register& values = warp[in.operands[i + 1]];
            for_each_lane(lanes, [&](int lane) { values[lane] = ((V*)request.addresses[lane])[i]; });
        }
    });
    define("st" + name, [](Warp& warp, const Instruction& in, u32 lanes) {
        Request request(warp, in, lanes, COUNT * sizeof(V), IS_SHARED);
        for (int i = 0; i < COUNT; ++i) {
            Register& values = warp[in.operands[i + 1]];
            for_each_lane(lanes, [&](int lane) { ((V*)request.addresses[lane])[i] = values[lane]; });
        }
    });
}

// The operands are the address, the old value and the new. Lanes take their turns in random order.
template <class T, bool IS_SHARED, class Combine>
void define_atomic(const std::string& name, Combine) {
    define(name + T::name(), [](Warp& warp, const Instruction& in, u32 lanes) {
        Request request(warp, in, lanes, T::BITS / 8, IS_SHARED);
        device.counts.atomics += __builtin_popcount(request.global_lanes);
        device.counts.shared_atomics += __builtin_popcount(lanes & ~request.global_lanes);
        const int scramble = device.random_below(WARP);
        for (int turn = 0; turn < WARP; ++turn) {
            const int lane = turn ^ scramble;
            if (!(lanes >> lane & 1)) continue;
            auto& cell = *(typename T::Value*)request.addresses[lane];
            const auto held = cell;
            const auto operand = [&](int i) { return T::read(warp[in.operands[i]][lane]); };
            cell = Combine{}(held, operand(2), operand(3));
            warp[in.operands[1]][lane] = T::bits(held);
        }
    });
}

#define ATOMIC(op, value) \
    define_atomic<T, IS_SHARED>("atom" + space + op, [](auto a, auto b, auto c) { return value; })

template <bool IS_SHARED>
void define_space(const std::string& space) {
    each_stored_integer([&]<class T>(T) {
        define_moves<T, 1, IS_SHARED>(space);
        define_moves<T, 2, IS_SHARED>(space);
        define_moves<T, 4, IS_SHARED>(space);
    });
    Each<F32, F64>{}([&]<class T>(T) { ATOMIC(".add", a + b); });
    Each<U16, U32, U64, S32, S64>{}([&]<class T>(T) {
        ATOMIC(".add", a + b), ATOMIC(".min", std::min(a, b)), ATOMIC(".max", std::max(a, b));
        ATOMIC(".and", a & b), ATOMIC(".or", a | b), ATOMIC(".xor", a ^ b);
        ATOMIC(".exch", b), ATOMIC(".cas", a == b ? c : a);
    });
}

template <int SIGN>
void move_by_shared_base(Warp& warp, const Instruction& in, u32 lanes) {
    const u64 base = SIGN * (i64)warp.block->shared.data();
    warp.write(in.operands[0], lanes, [&](int lane) { return warp[in.operands[1]][lane] + base; });
}

[[gnu::constructor]] void define_memory() {
    define_space<false>(""), define_space<true>(".shared");
    define("cvta.shared.u64", move_by_shared_base<1>);
    define("cvta.to.shared.u64", move_by_shared_base<-1>);
}

}  // namespace
