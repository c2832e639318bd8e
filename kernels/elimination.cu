// The steps of approximate elimination, and the sweeps that apply its factor.
// Only short rows are ever candidates, so a thread for each is balanced enough.
#include "include/row_sums.cuh"

constexpr i64 OUT = 1ll << 62;  // the priority of a vertex that cannot be chosen any more

KERNEL rank_candidates(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                       i64* __restrict__ priorities, const bool* __restrict__ chosen, i32 largest,
                       bool first, u64 key) {
    for (i64 u = thread_id(); u < rows; u += thread_count()) {
        const Row row(indptr, indices, u);
        if (first) {
            priorities[u] = row.size <= largest ? (i64)row.size << 32 | vertex_hash(key, u) : OUT;
        } else if (priorities[u] != OUT) {
            bool blocked = chosen[u];
            for (int i = 0; i < row.size && !blocked; ++i) blocked = chosen[row.items[i]];
            if (blocked) priorities[u] = OUT;
        }
    }
}

KERNEL choose_minima(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                     const i64* __restrict__ priorities, bool* __restrict__ chosen) {
    for (i64 u = thread_id(); u < rows; u += thread_count()) {
        const i64 own = priorities[u];
        if (own == OUT) continue;
        const Row row(indptr, indices, u);
        bool least = true;
        for (int i = 0; i < row.size && least; ++i) least = own < priorities[row.items[i]];
        chosen[u] = least;
    }
}

// Each member of a star, lightest first, is joined to a heavier one, drawn by weight.
// `sums` is scratch with a slot for each arc.
KERNEL sample_stars(const i64* __restrict__ indptr, const i32* __restrict__ indices, i32 rows,
                    const f64* __restrict__ weights, const f64* __restrict__ pivots, u64 key,
                    i32* __restrict__ sources, i32* __restrict__ targets,
                    f64* __restrict__ new_weights, f64* __restrict__ sums) {
    for (i64 star = thread_id(); star < rows; star += thread_count()) {
        const i64 start = indptr[star];
        const int size = (int)(indptr[star + 1] - start);
        const f64 pivot = pivots[star], *old = weights + start;
        i32 *us = sources + start, *vs = targets + start;
        f64 *ws = new_weights + start, *after = sums + start;
        for (int i = 0; i < size; ++i) {
            int place = 0;
            for (int j = 0; j < size; ++j) place += old[j] < old[i] || (old[j] == old[i] && j < i);
            us[place] = indices[start + i], ws[place] = old[i];
        }
        if (size == 3) {
            const f64 a = ws[0], b = ws[1], c = ws[2];
            vs[0] = us[1], vs[1] = us[2], vs[2] = us[0];
            ws[0] = a * (b / pivot), ws[1] = b * (c / pivot), ws[2] = a * (c / pivot);
            continue;
        }
        f64 total = 0;
        for (int i = size - 1; i >= 0; --i) after[i] = total, total += ws[i];
        for (int i = 0; i < size; ++i) {
            const f64 draw = (random_bits(key, start + i) >> 11) * 0x1p-53 * after[i];
            int j = min(i + 1, size - 1);
            while (after[j] > draw) ++j;
            vs[i] = us[j], ws[i] *= after[i] / pivot;
        }
    }
}

RECORD Schedule {
    const i32* order;
    const f64* scales;
    const i64* levels;
};

// Levels low..high-1, rising if `forward` and otherwise falling. More than one level needs a grid
// of one block, whose barriers then stand in for a launch a level. `source` may be `out`.
KERNEL sweep(Csr rows, Schedule schedule, i32 low, i32 high, bool forward, Relay relay,
             const f64* source, f64* out) {
    const auto terms_of = [&](i32, int column) {
        return [&, cells = out + column](i64 arc) {
            return rows.weight(arc) * cells[(i64)rows.target(arc) * relay.width];
        };
    };
    const auto finish = [&](i64 i, int column, f64 sum) {
        const i64 cell = (i64)__ldg(schedule.order + i) * relay.width + column;
        out[cell] = (forward ? 1.0 : __ldg(schedule.scales + i)) * source[cell] + sum;
    };
    for (int turn = 0; turn < high - low; ++turn) {
        const i64* level = schedule.levels + (forward ? low + turn : high - 1 - turn);
        sum_rows<f64>(rows.indptr, (i32)level[0], (i32)level[1], relay, terms_of, finish);
        __syncthreads();
    }
}
