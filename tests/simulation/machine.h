// A GPU as its instructions see it: warps of 32 lanes, in blocks that share some memory.
#pragma once
#include <cstdint>
#include <cstring>
#include <string>
#include <vector>

typedef int32_t i32;
typedef uint32_t u32;
typedef int64_t i64;
typedef uint64_t u64;

constexpr int WARP = 32, SECTOR_BYTES = 32, MOST_PARAMETER_BYTES = 4096;
constexpr i32 NO_GUARD = INT32_MIN;

struct alignas(64) Register {
    u64 lanes[WARP];

    u64& operator[](int lane) { return lanes[lane]; }
};

// The first registers of every warp, as in assembler.py.
enum Special { TID = 0, NTID = 3, CTAID = 6, NCTAID = 9, LANE = 12, LOCAL_MEMORY };

struct Warp;
struct Instruction;
using Step = void (*)(Warp&, const Instruction&, u32 lanes);

struct Instruction {
    Step step;
    i64 offset;       // of an address, or the target of a branch
    i32 operands[6];  // registers, or below 0, constants
    i32 guard, is_guard_negated;
    i32 cost;  // 0 for what the translation added
    i32 is_double;
};

struct Counts {
    u64 instructions, warp_instructions, sectors, atomics, slowest_block, doubles, shared_atomics;
};

struct Fault {
    std::string cause;
};

// What all the blocks of a launch share.
struct Device {
    u64 memory, memory_bytes;
    Register* constants;  // the end of their table
    alignas(16) char parameters[MOST_PARAMETER_BYTES];
    Counts counts;
    u64 random_state;

    u32 random_below(u32 bound) {
        random_state = random_state * 6364136223846793005ull + 1442695040888963407ull;
        return (random_state >> 32) * bound >> 32;
    }
};

extern Device device;

// A mask of the lanes that pass a test. Loops over all lanes have no branches, so they vectorise.
template <class Test>
u32 lanes_where(Test test) {
    u64 lanes = 0;
    for (u64 lane = 0; lane < WARP; ++lane) lanes |= (u64)test(lane) << lane;
    return lanes;
}

struct Block;

// Lanes that part at a branch each keep a place in the code. Those furthest behind run, and take
// the others along on reaching them.
struct Warp {
    Block* block;
    Register* registers;
    u32 place, places[WARP];
    u32 rejoin;  // from this place on, other lanes may be due
    u32 live, active, parked;
    bool is_at_barrier;
    u32 asleep;  // for so many more of its block's instruction slots, taken as a nanosecond each

    Register& operator[](i32 operand) {
        return (operand < 0 ? device.constants : registers)[operand];
    }

    u32 lanes_with(i32 predicate) {
        Register& values = (*this)[predicate];
        return lanes_where([&](int lane) { return values[lane] & 1; });
    }

    template <class Value>
    void write(i32 operand, u32 lanes, Value value_of) {
        Register& target = registers[operand];
#pragma GCC ivdep
        for (u64 lane = 0; lane < WARP; ++lane) {
            const u64 taken = -((u64)lanes >> lane & 1);
            target[lane] = ((u64)value_of(lane) & taken) | (target[lane] & ~taken);
        }
    }

    void leave_at(u32 target, u32 lanes);
    void regroup();
    // Whether all the live ones of `lanes` are here. If not, those that are here wait for them.
    bool has_gathered(u32 lanes);
};

struct Block {
    std::vector<Warp> warps;
    std::vector<Register> registers;
    std::vector<char> shared, local;
    u64 work;
    bool votes, voted;  // at the barrier being reached, and at the last one passed
};

template <class Visit>
void for_each_lane(u32 lanes, Visit visit) {
    for (; lanes; lanes &= lanes - 1) visit(__builtin_ctz(lanes));
}

// Tables fill themselves as the library loads.
void define(const std::string& name, Step step);
