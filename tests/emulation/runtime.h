// What kernels (through cuda.h) and Python (through harness.py) ask of the runtime.
#pragma once

namespace emu {

enum Exchange { SHUFFLE, BALLOT, SYNC };

[[gnu::const]] unsigned thread_index();
[[gnu::const]] unsigned block_index();
[[gnu::const]] unsigned block_size();
[[gnu::const]] unsigned grid_size();

void barrier(int line);
// Waits for the lanes in `mask`. Returns lane `source`'s value, or the ballot of all the values.
unsigned long long exchange(int line, Exchange kind, unsigned mask, unsigned long long value,
                            int source);
// Checks an access's bounds, alignment and races, and may let another thread run first.
// A strong one is atomic or volatile.
void access(const volatile void* address, unsigned long size, bool writing, bool strong = false);

}  // namespace emu
