"""The inner loops of cpu/sparsifiers.py and cpu/boruvka.py, each over one row's arcs."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pggpu.backends.contracts.boruvka import ARC_BITS, DROPPED_BITS
from pggpu.backends.contracts.sparsifiers import LEAST, LINE, SURPRISE, UNIT
from pggpu.backends.cpu.simd.intrinsics import I32, I64, Typed, call_llvm, emit_prefetch, splat
from pggpu.backends.cpu.simd.lanes import AHEAD, F32, F64, Lanes, Step, row_loop
from pggpu.backends.cpu.simd.vectors import LANES, lanes_below, load, load_masked

TILE = 64  # arcs, whose marks fill a word


def _squared_distances(builder: Any, points: Any, own: Any, members: Lanes) -> Lanes:
    """From the row `own` to each member's. Sums are folded in pairs, so that vectors stay full."""
    line = ir.VectorType(F64, LINE)
    slots = [cgutils.alloca_once_value(builder, line(None)) for _ in range(LANES)]
    with cgutils.for_range_slice(builder, I64(0), own.nitems, I64(LINE)) as (column, _):
        center = load(builder, builder.gep(own.data, [column]), line)
        for lane, slot in enumerate(slots):
            member = builder.zext(builder.extract_element(members.value, I32(lane)), I64)
            cell = builder.add(builder.mul(member, own.nitems), column)
            gaps = builder.fsub(center, load(builder, builder.gep(points.data, [cell]), line))
            builder.store(builder.fadd(builder.load(slot), builder.fmul(gaps, gaps)), slot)

    def every(stride: int, first: int, pair: tuple[Any, Any]) -> Any:
        lanes = list(range(first, 2 * LINE, stride))
        return builder.shuffle_vector(*pair, ir.VectorType(I32, len(lanes))(lanes))

    sums = [builder.load(slot) for slot in slots]
    while len(sums) > 2:
        pairs = zip(sums[::2], sums[1::2], strict=True)
        sums = [builder.fadd(every(2, 0, pair), every(2, 1, pair)) for pair in pairs]
    return Lanes(builder, every(1, 0, (sums[0], sums[1])))


@row_loop(types.int32)
def score_row(
    step: Step,
    members: Any,
    weights: Any,
    out: Any,
    scales: Any,
    scale: Lanes,
    overlap: Lanes,
    points: Any,
    own: Any,
) -> Any:
    """Write the scores, and count the surprises."""
    vs, weight = step.load(members), step.unless_empty(weights, lambda: step.load(weights), 1.0)
    a, b = (weight * scale).to(F32), (weight * step.gather(scales, vs)).to(F32)
    squares = step.unless_empty(own, lambda: _squared_distances(step.builder, points, own, vs), 0.0)
    local, rest = a + b - overlap * (a * b), (weight * squares).to(F32)
    step.store(out, (local + rest).where(local + rest > LEAST, LEAST))
    return ((rest > local * SURPRISE).to(I32),)


@row_loop(types.int32, types.float64)
def sum_row_chances(step: Step, scores: Any, rate: Lanes) -> Any:
    chance = rate * step.load(scores)
    return (chance >= 1.0).to(I32), chance.where(chance < 1.0, 0.0).to(F64)


def _random_bits(key: Lanes, counter: Lanes) -> Lanes:
    """As in parts/hashes.py."""
    x = key + (counter + 1) * 0x9E3779B97F4A7C15
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB
    return x ^ (x >> 31)


@row_loop(types.int32, types.int32, types.int64)
def rank_row(
    step: Step, members: Any, scores: Any, ranks: Any, u: Lanes, rate: Lanes, key: Lanes
) -> Any:
    """Write the ranks, and tally them. A fraction has the odds of 31 bits to their complement."""
    v, chance = step.load(members).to(I64), rate * step.load(scores)
    chance = chance.where(chance < 1.0, 1.0)
    bits = (_random_bits(key, (u << 32 | v).where(u < v, v << 32 | u)) >> 33).to(I32)
    luck, against = bits.to(F32) + 0.5, (0x7FFFFFFF - bits).to(F32) + 0.5
    step.store(ranks, rank := luck * (1.0 - chance) / (against * chance))
    expected = (chance * float(UNIT)).where(chance < 1.0, 0.0).to(I32)
    return (rank <= 1.0).to(I32), (chance >= 1.0).to(I32), expected.to(I64)


@row_loop(types.int32)
def handicap_row(step: Step, members: Any, ranks: Any, handicaps: Any, own: Lanes) -> Any:
    """Scale the ranks, and count those that are then drawn."""
    step.store(ranks, rank := step.load(ranks) * (own * step.gather(handicaps, step.load(members))))
    return ((rank <= 1.0).to(I32),)


@row_loop(types.float64)
def sum_row_uncertain(step: Step, members: Any, weights: Any, scales: Any) -> Any:
    weight = step.load(weights)
    return (weight.where(weight > 0.0, 0.0) * step.gather(scales, step.load(members)),)


@row_loop()
def rescale_row(step: Step, members: Any, weights: Any, scales: Any, own: Lanes) -> None:
    weight, both = step.load(weights), own * step.gather(scales, step.load(members))
    step.store(weights, weight * both.where(weight > 0.0, -1.0))


@row_loop(types.uint64, greatest=True)
def best_crossing(step: Step, members: Any, scores: Any, groups: Any, own: Lanes) -> Any:
    """Return the greatest key of an arc that leaves the group `own`, by its place in the row."""
    key = (step.load(scores) >> DROPPED_BITS).to(I64) << ARC_BITS | step.places()
    return (key.where(step.gather(groups, step.load(members)).differs(own), 0),)


@intrinsic
def marks_between(typer: Any, ranks: Any, start: Any, low: Any, high: Any) -> Typed:
    """Return a bit for each rank of the tile at `start`: whether it is in (low, high]."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(ranks)(context, builder, values[0])
        left = call_llvm(
            builder, "llvm.smin.i64", I64, builder.sub(array.nitems, values[1]), I64(TILE)
        )
        pointer, mask = builder.gep(array.data, [values[1]]), lanes_below(builder, left, TILE)
        for line in range(0, TILE, LANES):
            emit_prefetch(builder, builder.gep(pointer, [I64(AHEAD + line)]))
        tile = builder.bitcast(load_masked(builder, pointer, mask, -1), ir.VectorType(F32, TILE))
        above = builder.fcmp_ordered(">", tile, splat(builder, values[2], TILE))  # -1 is no number
        within = builder.fcmp_ordered("<=", tile, splat(builder, values[3], TILE))
        return builder.bitcast(builder.and_(above, within), I64)

    return types.uint64(ranks, types.int64, types.float32, types.float32), emit
