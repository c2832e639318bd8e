// Runs a grid. As many blocks as a GPU would hold take turns, so those that claim their work from
// a counter share it as they would there. Blocks start in a scrambled order.
#include "machine.h"

#include <list>
#include <map>
#include <numeric>

Device device;

namespace {

constexpr int WARP_TURN = 512;  // instructions
constexpr char POISON = 0xA5;

struct Launch {  // as in machine.py
    const Instruction* code;
    Register* constants;
    u64 seed;
    u32 registers, shared_bytes, local_bytes, resident_blocks, skipped_blocks;
    u32 grid[3], shape[3];
};

std::map<std::string, Step>& steps() {
    static std::map<std::string, Step> table;
    return table;
}

void set_coordinates(Warp& warp, Special first, const u32* sizes, u32 number, u32 lane_step) {
    for (int lane = 0; lane < WARP; ++lane, number += lane_step) {
        const bool is_flat = sizes[1] * sizes[2] == 1;  // spares the divisions
        warp[first][lane] = is_flat ? number : number % sizes[0];
        warp[first + 1][lane] = is_flat ? 0 : number / sizes[0] % sizes[1];
        warp[first + 2][lane] = is_flat ? 0 : number / sizes[0] / sizes[1];
        for (int axis = 0; axis < 3; ++axis) warp[first + 3 + axis][lane] = sizes[axis];
    }
}

void start(Block& block, const Launch& launch, u32 number) {
    const u32 threads = launch.shape[0] * launch.shape[1] * launch.shape[2];
    block.warps.resize((threads + WARP - 1) / WARP);
    block.registers.resize(std::max(block.registers.size(), block.warps.size() * launch.registers));
    block.shared.assign(launch.shared_bytes, POISON);
    block.local.assign(threads * launch.local_bytes, POISON);
    block.work = block.votes = 0;
    for (u32 first = 0; first < threads; first += WARP) {
        Warp& warp = block.warps[first / WARP];
        warp = {&block, block.registers.data() + first / WARP * launch.registers};
        warp.active = warp.live = ~0u >> (WARP - std::min<u32>(threads - first, WARP));
        set_coordinates(warp, TID, launch.shape, first, 1);
        set_coordinates(warp, CTAID, launch.grid, number, 0);
        for (int lane = 0; lane < WARP; ++lane) {
            warp[LANE][lane] = lane;
            warp[LOCAL_MEMORY][lane] = (u64)block.local.data() + (first + lane) * launch.local_bytes;
        }
    }
}

// Returns how many instruction slots it used.
int take_turn(Warp& warp, const Instruction* code) {
    int issued = std::min<u32>(warp.asleep, WARP_TURN);
    warp.asleep -= issued;
    for (; issued < WARP_TURN && warp.live && !warp.is_at_barrier && !warp.asleep; ++issued) {
        if (warp.place >= warp.rejoin) warp.regroup();
        const Instruction& in = code[warp.place++];
        u32 lanes = warp.active;
        device.counts.instructions += in.cost * __builtin_popcount(lanes);
        device.counts.warp_instructions += in.cost, device.counts.doubles += in.is_double;
        if (in.guard != NO_GUARD) lanes &= warp.lanes_with(in.guard) ^ -in.is_guard_negated;
        if (lanes) in.step(warp, in, lanes);
    }
    return issued;
}

// Every block's turn is about as long. Returns whether the block has ended.
bool take_turn(Block& block, const Instruction* code) {
    const u64 before = device.counts.warp_instructions;
    const int warps = block.warps.size();
    bool is_live = true;
    for (int left = WARP_TURN * warps; is_live && left > 0;) {
        bool all_wait = true;
        is_live = false;
        for (int turn = 0, first = device.random_below(warps); turn < warps; ++turn) {
            Warp& warp = block.warps[(first + turn) % warps];
            left -= take_turn(warp, code);
            is_live |= warp.live, all_wait &= !warp.live || warp.is_at_barrier;
        }
        if (!all_wait) continue;
        block.voted = block.votes, block.votes = false;
        for (Warp& warp : block.warps) warp.is_at_barrier = false;
    }
    block.work += device.counts.warp_instructions - before;
    device.counts.slowest_block = std::max(device.counts.slowest_block, block.work);
    return !is_live;
}

void run(const Launch& launch) {
    static std::list<Block> idle;  // kept, since fresh registers cost page faults
    std::list<Block> running;
    const u64 count = (u64)launch.grid[0] * launch.grid[1] * launch.grid[2] - launch.skipped_blocks;
    const u64 first = device.random_below(count);
    u64 stride = device.random_below(count), started = 0;
    while (std::gcd(stride, count) != 1) ++stride;
    for (auto block = running.end(); started < count || !running.empty();) {
        if (started < count && running.size() < launch.resident_blocks) {
            if (idle.empty()) idle.emplace_front();
            running.splice(block, idle, idle.begin());
            start(*--block, launch, launch.skipped_blocks + (first + started++ * stride) % count);
        }
        if (block == running.end()) block = running.begin();
        if (take_turn(*block, launch.code)) idle.splice(idle.begin(), running, block++);
        else ++block;
    }
}

}  // namespace

void define(const std::string& name, Step step) { steps()[name] = step; }

extern "C" {

Step find_step(const char* name) { return steps().contains(name) ? steps()[name] : nullptr; }

char* parameters() { return device.parameters; }

void set_memory(u64 start, u64 bytes) { device.memory = start, device.memory_bytes = bytes; }

// Returns what went wrong, or null.
const char* launch(const Launch* launch, Counts* counts) {
    static Fault last;
    device.constants = launch->constants, device.random_state = launch->seed, device.counts = {};
    try {
        run(*launch);
    } catch (const Fault& fault) {
        return (last = fault).cause.c_str();
    }
    *counts = device.counts;
    return nullptr;
}
}
