// Kronecker edges: each descends the adjacency matrix, choosing a quadrant at every level.
#include "include/common.cuh"

// Graph500's quadrant probabilities 0.57, 0.19, 0.19 and 0.05, cumulated, in 16 bits.
constexpr u32 A = 37356, AB = 49807, ABC = 62259;

KERNEL draw_edges(i32 scale, i64 first, i64 count, u64 key, i32* __restrict__ sources,
                  i32* __restrict__ targets) {
    for (i64 edge = thread_id(); edge < count; edge += thread_count()) {
        u32 u = 0, v = 0;
        u64 bits = 0;
        for (int level = 0; level < scale; ++level, bits >>= 16) {
            if (level % 4 == 0) bits = random_bits(key, (first + edge) * 8 + level / 4);
            const u32 draw = bits & 0xFFFF;
            u = 2 * u + (draw >= AB);
            v = 2 * v + ((draw >= A) ^ (draw >= AB) ^ (draw >= ABC));
        }
        sources[edge] = permute(key, u, scale);
        targets[edge] = permute(key, v, scale);
    }
}
