"""One step of a walk: an arc by its ticks, and node2vec's exact draw for when rejection fails.

kernels/walks.cu does the same arithmetic. Biases divide here, since a GPU would fuse a product into
the sum that follows it, and round otherwise.
"""

from numpy import int64, uint64

from pggpu.backends.contracts.walks import FINE, Law
from pggpu.backends.cpu.parts.hashes import mixed
from pggpu.backends.cpu.parts.lists import degree, position_of
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import either, high_product
from pggpu.backends.cpu.simd.views import neighbors
from pggpu.support.arrays import Array, Vertex
from pggpu.support.ragged import Csr


@inline
def below(limit: int, bits: uint64) -> int:
    return int(int64(high_product(bits, uint64(limit))))


@inline
def fraction(bits: uint64) -> float:
    """So far below 1 that a product with it never rounds up to the other factor."""
    return int64(bits >> uint64(12)) * 2.0**-52


@inline
def ticks_between(ticks: Array, start: int, stop: int) -> int:
    return int(int64(ticks[uint64(stop)] - ticks[uint64(start)])) if len(ticks) else stop - start


@inline
def arc_at(ticks: Array, start: int, stop: int, tick: int) -> int:
    """The arc of start..stop that holds a tick, counted from the first of them."""
    if not len(ticks):
        return start + tick
    arc, size, base = start, stop - start, ticks[uint64(start)]
    while size > 1:
        half = size >> 1
        arc += either(int64(ticks[uint64(arc + half)] - base) <= tick, half, 0)
        size -= half
    return arc


@inline
def way_back(law: Law, t: Vertex, v: Vertex) -> tuple[int, int]:
    """The arc v → t and its ticks, or −1 and 0."""
    at = position_of(neighbors(law.csr, v), t)
    arc = law.csr.indptr[v] + at
    return (arc, ticks_between(law.ticks, arc, arc + 1)) if at >= 0 else (-1, 0)


@inline
def _shared_arc(graph: Csr, t: Vertex, v: Vertex, i: int) -> int:
    """The arc from v to member i of the shorter of two rows, or −1 unless both hold it."""
    own, other = neighbors(graph, v), neighbors(graph, t)
    if len(own) <= len(other):
        return graph.indptr[v] + i if position_of(other, own[i]) >= 0 else -1
    at = position_of(own, other[i])
    return graph.indptr[v] + at if at >= 0 else -1


@inline
def exact_arc(law: Law, t: Vertex, v: Vertex, bits: uint64) -> int:
    """Draw one of the three kinds of arc, and then an arc of that kind, from the shorter row."""
    graph, ticks = law.csr, law.ticks
    start, size = graph.indptr[v], degree(graph, v)
    shorter, near = min(size, degree(graph, t)), 0
    for i in range(shorter):
        arc = _shared_arc(graph, t, v, i)
        near += ticks_between(ticks, arc, arc + 1) if arc >= 0 else 0
    back_arc, back = way_back(law, t, v)
    far = ticks_between(ticks, start, start + size) - near - back
    total = back / law.p + near + far / law.q
    rounding = min(back, 1) / law.p + min(near, shorter) + min(far, size) / law.q
    if graph.weights.size and total < FINE * rounding:
        return _arc_by_weights(law, t, v, bits)
    height = fraction(bits) * total
    if height < back / law.p:
        return back_arc

    is_near = height < back / law.p + near
    tick, passed = below(near if is_near else far, mixed(bits)), 0
    for i in range(shorter):
        arc = _shared_arc(graph, t, v, i)
        if arc < 0:
            continue
        if (
            not is_near
            and ticks_between(ticks, start, arc) - passed - back * (arc > back_arc) > tick
        ):
            break
        passed += ticks_between(ticks, arc, arc + 1)
        if is_near and passed > tick:
            return arc
    tick += passed  # a far tick steps over the others that come before it
    if back and tick >= ticks_between(ticks, start, back_arc):
        tick += back
    return arc_at(ticks, start, start + size, tick)


@inline
def _chance(law: Law, t: Vertex, arc: int, heaviest: float) -> float:
    x = law.csr.indices[arc]
    divisor = law.p if x == t else 1.0 if position_of(neighbors(law.csr, t), x) >= 0 else law.q
    return law.csr.weights[arc] / heaviest / divisor


@inline
def _arc_by_weights(law: Law, t: Vertex, v: Vertex, bits: uint64) -> int:
    """For when p or q favours arcs that are too light for ticks to measure."""
    start, stop = law.csr.indptr[v], law.csr.indptr[int64(v) + 1]
    heaviest = total = passed = 0.0
    for arc in range(start, stop):
        heaviest = max(heaviest, law.csr.weights[arc])
    for arc in range(start, stop):
        total += _chance(law, t, arc, heaviest)
    for arc in range(start, stop - 1):
        passed += _chance(law, t, arc, heaviest)
        if passed > fraction(bits) * total:
            return arc
    return stop - 1
