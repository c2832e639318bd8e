// Branches, barriers, and the instructions in which the lanes of a warp meet.
#include "machine.h"

void Warp::leave_at(u32 target, u32 lanes) {
    for (u32 lane = 0; lane < WARP; ++lane)
        places[lane] ^= (places[lane] ^ target) & -(lanes >> lane & 1);
    active &= ~lanes, rejoin = 0;
}

void Warp::regroup() {
    leave_at(place, active);
    const auto earliest = [&](u32 lanes) {
        u32 least = ~0u;
        for (u32 lane = 0; lane < WARP; ++lane) {
            const u32 own = places[lane] | ((lanes >> lane & 1) - 1);
            least = own < least ? own : least;
        }
        return least;
    };
    if (!(live & ~parked)) throw Fault{"lanes wait for each other at different places"};
    place = earliest(live & ~parked);
    active = live & lanes_where([&](int lane) { return places[lane] == place; });
    parked &= ~active;
    rejoin = earliest(live & lanes_where([&](int lane) { return places[lane] > place; }));
}

bool Warp::has_gathered(u32 lanes) {
    if (!(lanes & live & ~active)) return true;
    device.counts.instructions -= __builtin_popcount(active), --device.counts.warp_instructions;
    parked |= active;
    leave_at(place - 1, active);
    return false;
}

namespace {

bool has_gathered(Warp& warp, i32 masks, u32 lanes) {
    if (warp.active == warp.live) return true;
    u32 wanted = 0;
    for_each_lane(lanes, [&](int lane) { wanted |= warp[masks][lane]; });
    return warp.has_gathered(wanted);
}

// The operands are the result, whether its source was in range, the value, the lane, the bounds of
// the lane's segment, and the mask.
template <class Source>
void define_shuffle(const std::string& mode, Source) {
    define("shfl." + mode + ".u32", [](Warp& warp, const Instruction& in, u32 lanes) {
        if (!has_gathered(warp, in.operands[5], lanes)) return;
        Register values = warp[in.operands[2]], is_valid;
        Register &steps = warp[in.operands[3]], &bounds = warp[in.operands[4]];
        warp.write(in.operands[0], lanes, [&](int lane) {
            const int segment = bounds[lane] >> 8 & 31;
            const int limit = (lane & segment) | (bounds[lane] & 31 & ~segment);
            const auto [source, in_range] = Source{}(lane, (int)steps[lane] & 31, segment, limit);
            is_valid[lane] = in_range;
            return values[in_range ? source : lane];
        });
        warp.write(in.operands[1], lanes, [&](int lane) { return is_valid[lane]; });
    });
}

#define SHUFFLE(mode, source, order)                                    \
    define_shuffle(mode, [](int lane, int by, int segment, int limit) { \
        return std::pair{source, (source) order limit};                 \
    })

template <class Outcome>
void define_vote(const std::string& name, Outcome) {
    define(name, [](Warp& warp, const Instruction& in, u32 lanes) {
        if (!has_gathered(warp, in.operands[2], lanes)) return;
        const u32 ayes = warp.lanes_with(in.operands[1]);
        warp.write(in.operands[0], lanes, [&](int lane) {
            const u32 voters = warp[in.operands[2]][lane] & lanes;
            return Outcome{}(ayes & voters, voters);
        });
    });
}

template <class Combine>
void define_reduction(const std::string& name, Combine) {
    define(name, [](Warp& warp, const Instruction& in, u32 lanes) {
        if (!has_gathered(warp, in.operands[2], lanes)) return;
        if ((u32)warp[in.operands[2]][__builtin_ctz(lanes)] != ~0u)
            throw Fault{"redux is modelled only for whole warps"};
        u32 all = 0;
        for (int lane = 0; lane < WARP; ++lane)
            all = Combine{}(all, warp[in.operands[1]][lane] * (lanes >> lane & 1));
        warp.write(in.operands[0], lanes, [&](int) { return all; });
    });
}

[[gnu::constructor]] void define_control() {
    define("bra", [](Warp& warp, const Instruction& in, u32 lanes) {
        if (lanes == warp.active && !warp.parked) warp.place = in.offset;
        else warp.leave_at(in.offset, lanes);
    });
    define("exit", [](Warp& warp, const Instruction&, u32 lanes) {
        warp.live &= ~lanes, warp.parked = 0;
        warp.leave_at(0, lanes);
    });
    define("trap", [](Warp&, const Instruction&, u32) { throw Fault{"a trap or failed assert"}; });
    define("membar", [](Warp&, const Instruction&, u32) {});
    define("nanosleep.u32", [](Warp& warp, const Instruction& in, u32 lanes) {
        warp.asleep = (u32)warp[in.operands[0]][__builtin_ctz(lanes)];
    });
    define("bar", [](Warp& warp, const Instruction& in, u32 lanes) {
        warp.is_at_barrier = warp.has_gathered(~0u);
        warp.block->votes |= warp.lanes_with(in.operands[0]) & lanes;
    });
    define("bar.outcome", [](Warp& warp, const Instruction& in, u32 lanes) {
        warp.write(in.operands[0], lanes, [&](int) { return warp.block->voted; });
    });
    define("bar.warp", [](Warp& warp, const Instruction& in, u32 lanes) {
        has_gathered(warp, in.operands[0], lanes);
    });
    SHUFFLE("up", lane - by, >=), SHUFFLE("down", lane + by, <=), SHUFFLE("bfly", lane ^ by, <=);
    SHUFFLE("idx", (lane & segment) | (by & ~segment), <=);
    define_reduction("redux.or.u32", [](u32 a, u32 b) { return a | b; });
    define_reduction("redux.add.s32", [](u32 a, u32 b) { return a + b; });
    define_reduction("redux.max.u32", [](u32 a, u32 b) { return a > b ? a : b; });
    define_vote("vote.ballot.u32", [](u32 ayes, u32) { return ayes; });
    define_vote("vote.any.u32", [](u32 ayes, u32) { return ayes != 0; });
    define_vote("vote.all.u32", [](u32 ayes, u32 voters) { return ayes == voters; });
}

}  // namespace
