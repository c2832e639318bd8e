"""The first pass of `Graph.from_batches`, over whatever the caller's function gives."""

from collections.abc import Iterable, Iterator
from typing import Any

from pggpu.backends import Backend
from pggpu.graph import edgelist
from pggpu.graph.batches import Batch, as_batch
from pggpu.graph.building import Passes
from pggpu.graph.calling import users_own
from pggpu.graph.labels import Labels
from pggpu.graph.recording import Recording
from pggpu.graph.sides import Side
from pggpu.support import checks


def callers_passes(
    backend: Backend, make_batches: Any, num_vertices: int | None, vertices: Any, directed: bool
) -> tuple[Labels, Passes]:
    if not callable(make_batches):
        raise TypeError(
            "make_batches must be a function that gives the batches again for each pass, not a "
            f"{type(make_batches).__name__}; for a list, pass lambda: batches"
        )
    if vertices is not None:
        side = Side(backend)
        side.number(edgelist.further_vertices(backend, vertices, num_vertices), "vertices")
    elif num_vertices is not None:
        side = Side(backend, Labels(backend, checks.integer("num_vertices", num_vertices, 0)))
    else:
        side = Side(backend)

    def changed() -> Exception:
        return ValueError(
            "the batches changed between passes: each call of make_batches must give the same "
            "edges, from a new iterator"
        )

    recording = Recording(side, side, directed)
    recording.record(lambda: _checked_batches(backend, make_batches()), changed)
    return side.labels, recording.passes()


def _checked_batches(backend: Backend, batches: Any) -> Iterator[Batch]:
    if not isinstance(batches, Iterable):
        raise TypeError(f"make_batches must return an iterable, not {type(batches).__name__}")
    has_weights: bool | None = None
    for number, given in enumerate(users_own(iter(batches))):
        name = f"batch {number}"
        us, vs, weights, _ = Batch(*given) if _is_columns(given) else as_batch(backend, given, name)
        try:
            batch = Batch(
                *edgelist.checked_columns(backend, {"sources": us, "targets": vs}, weights)
            )
        except (TypeError, ValueError) as error:
            raise (TypeError if isinstance(error, TypeError) else ValueError)(
                f"{name}: {error}"
            ) from None
        if len(batch.sources):
            if has_weights == (weights is None):
                raise ValueError(f"{name} has {'no ' * has_weights}weights, unlike those before it")
            has_weights = weights is not None
        yield batch


def _is_columns(given: Any) -> bool:
    is_tuple = isinstance(given, tuple) and len(given) in (2, 3)
    return is_tuple and all(len(getattr(each, "shape", ())) == 1 for each in given)
