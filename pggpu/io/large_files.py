"""Building a graph from a large edge list or Parquet file, whose edges are never all held."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from typing import Any

from pggpu.backends import Backend, to_numpy
from pggpu.errors import warn
from pggpu.graph import Bipartite, Graph
from pggpu.graph.batches import Batch
from pggpu.graph.building import Ends, Passes, build_in_passes
from pggpu.graph.edgelist import checked_columns
from pggpu.graph.inputs import label_array
from pggpu.graph.recording import Recording
from pggpu.graph.rows import ends_of_arcs
from pggpu.graph.sides import Side
from pggpu.io.census import Census
from pggpu.io.formats.parquet import ParquetParts
from pggpu.io.options import ReadOptions
from pggpu.io.rereading import Source
from pggpu.io.streams import changed
from pggpu.io.text.parts import Again, NeedsWhole, TextParts
from pggpu.support.batches import collected
from pggpu.support.spilling import NoRoom

Parts = TextParts | ParquetParts

_MOST_KEPT = 1 << 23  # edges; so few are read only once


def read_in_parts(
    backend: Backend,
    source: Source,
    format: str,
    options: ReadOptions,
    directed: bool,
    combine: str,
) -> Graph | Bipartite | None:
    """Return None if the file can only be understood as a whole."""
    settled: dict[str, Any] = {}
    with suppress(NeedsWhole), source.unchanged():
        while True:
            try:
                parts = (
                    ParquetParts(source, options)
                    if format == "parquet"
                    else TextParts(source, options, **settled)
                )
                if parts.has_names(0) != parts.has_names(1) and not options.bipartite:
                    return None  # whose reader says what is wrong
                left = Side(backend, expected=2 * parts.likely_edges)
                right = (
                    Side(backend, expected=2 * parts.likely_edges) if options.bipartite else left
                )
                with Recording(left, right, directed or options.bipartite) as recording:
                    _record(source.name, parts, recording)
                    return _build(source.name, parts, recording, directed, combine)
            except Again as again:
                settled |= again.args[0]
            except NoRoom as error:
                warn(f"{source.name} is read whole, which takes more memory. {error}")
                break
    return None


def _record(name: str, parts: Parts, recording: Recording) -> None:
    backend, first = recording.backend, list[Any]()

    def read() -> Iterator[Batch]:
        is_again = recording.num_edges > 0
        try:
            for us, vs, weights, _ in parts.batches():
                try:
                    batch = Batch(
                        *checked_columns(backend, {"sources": us, "targets": vs}, weights)
                    )
                except ValueError:  # whose place would be counted from the start of this part
                    raise NeedsWhole from None
                first.extend(
                    [] if first else [*batch.sources[:1].tolist(), *batch.targets[:1].tolist()]
                )
                yield batch
        except (Again, NeedsWhole, ValueError):
            if is_again:  # the first pass met with none of these
                raise changed(name) from None
            raise

    recording.record(read, partial(changed, name), _MOST_KEPT, lambda: parts.is_quick)
    parts.tell_doubts(Census(recording.num_edges, first, cache(recording.uses)))
    for side, number in {side: number for number, side in enumerate(recording.sides)}.items():
        if parts.has_names(number):
            labels = parts.labels(to_numpy(side.labels.all()))
            recording.rename(side, label_array(backend, labels, "labels"))


def _build(
    name: str, parts: Parts, recording: Recording, directed: bool, combine: str
) -> Graph | Bipartite:
    (left, right), passes = recording.sides, recording.passes()
    unread = parts.passed_over and f"{name}: {parts.passed_over}"
    if right is not left:
        return Bipartite.from_passes(left.labels, right.labels, passes, combine).lacking(unread)
    if parts.symmetric and directed:
        passes = Passes(partial(_both_ways, recording), 2 * passes.num_edges, passes.is_weighted)
    g = Graph.from_passes(left.labels, passes, directed, combine, unread)
    if parts.says_directed and not directed and _has_one_way_edges(g, recording):
        g.losses = g.losses._replace(directions=name)
    return g


def _both_ways(recording: Recording) -> Iterator[Ends]:
    yield from recording.read()
    yield from (Ends(vs, us, weights) for us, vs, weights in recording.read())


def _has_one_way_edges(g: Graph, recording: Recording) -> bool:
    if recording.num_edges < g.csr.num_arcs:
        return True
    arcs = build_in_passes(g.backend, recording.passes(), g.num_vertices, False, "max").csr
    if arcs.num_arcs < g.csr.num_arcs or arcs.weights is None:
        return arcs.num_arcs < g.csr.num_arcs

    def has_uneven_weights(some: slice) -> bool:
        us, vs = ends_of_arcs(g.backend, arcs, g.backend.xp.arange(*some.indices(arcs.num_arcs)))
        return bool(
            (arcs.weights[g.backend.nearest.find_arcs(arcs, vs, us)] != arcs.weights[some]).any()
        )

    return any(collected(g.backend, arcs.num_arcs, has_uneven_weights))
