// Finds data races as PTX's memory model defines them, whatever order the threads happened to run in.
//
// Two accesses to one item race if one writes, one is neither atomic nor volatile, and no barrier
// of their block or __syncwarp of their warp lies between them. Nothing orders two blocks. Each
// item remembers two reads and two writes: a race among more may be missed, but none is invented.
#pragma once
#include <stdint.h>

namespace races {

struct Access {
    uint32_t time;  // 0 if there was none
    uint16_t thread;
    bool is_strong;  // atomic or volatile
};

struct History {
    Access reads[2], writes[2];
};

class Clock {
    uint32_t now = 0, block_start = 0, block_synced = 0, warp_synced[32] = {};

    bool precedes(Access earlier, unsigned thread) const {
        if (earlier.time < block_start) return earlier.time == 0;
        return earlier.thread == thread || earlier.time < block_synced ||
               (earlier.thread / 32 == thread / 32 && earlier.time < warp_synced[thread / 32]);
    }

   public:
    void start_block() { block_start = ++now; }
    void sync_block() { block_synced = ++now; }
    void sync_warp(unsigned warp) { warp_synced[warp] = ++now; }
    bool is_of_this_block(Access access) const { return access.time >= block_start; }

    // Notes an access, and returns an earlier one that it races with, or null.
    const Access* record(History& history, unsigned thread, bool writing, bool is_strong) const {
        const auto races_with = [&](Access earlier) {
            return !(is_strong && earlier.is_strong) && !precedes(earlier, thread);
        };
        for (int i = 0; i < 2; ++i) {
            if (races_with(history.writes[i])) return history.writes + i;
            if (writing && races_with(history.reads[i])) return history.reads + i;
        }
        Access* kept = writing ? history.writes : history.reads;
        kept[!precedes(kept[0], thread)] = {now, (uint16_t)thread, is_strong};
        return nullptr;
    }
};

}  // namespace races
