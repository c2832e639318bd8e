"""Merging and resparsifying samples of a graph, as DisRe does (Calandriello and others, 2018).

Each edge has one random number for good, a hash of its ends, and stays while that is below its
probability. The probability only falls, so an edge survives a step with the ratio of new to old,
and the result is one sample of the whole graph: errors do not pile up. An edge that is listed again
gets the same number, and its larger probability. It therefore counts once, whether or not it had
been dropped. Parallel edges that should add up get numbers of their own instead.
"""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.errors import warn
from pggpu.graph import Graph, require_plain_weights
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.labels import Labels, number_labels
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.network import Edges, Network, conductances, sums_at_ends
from pggpu.spectral.scores import leverages_of
from pggpu.spectral.sparsify import sparsify
from pggpu.support.arrays import Array
from pggpu.support.batches import computed
from pggpu.support.seeds import derive_key, mixed, random_fractions

COMBINE_MODES = ("max", "sum")

_RATE = 3.0  # times ln n over ε²: no degree of the sample is then off by more than about 0.6 ε
_LAST_SHARE = 0.85  # of ε, for the last step. Its error and the sample's hardly add
_HEADROOM = 1.75  # times the sample's size, before it is thinned
_FEWEST_PENDING = 4096


class Sample(NamedTuple):
    """Edges u < v, on the device of their labels."""

    labels: Labels
    us: Array
    vs: Array
    weights: Array  # as listed
    chances: Array  # float32
    luck: Array  # float32, below the chance

    def to(self, backend: Backend) -> "Sample":
        return Sample(self.labels.to(backend), *map(backend.asarray, self[1:]))

    def where(self, kept: Array) -> "Sample":
        return Sample(self.labels, *(column[kept] for column in self[1:]))

    def reweighted(self) -> Edges:
        return Edges(self.us, self.vs, self.weights / self.chances)

    def graph(self) -> Graph:
        return Graph.build(EdgeList(self.labels, *self.reweighted()), False, "sum")


@dataclass(frozen=True)
class Resampler:
    epsilon: float
    num_edges: int | None
    gamma: float
    combine: str
    seed: int
    weighted: bool = True

    def listed(self, edges: EdgeList, name: str) -> Sample:
        """Return a batch as a sample of itself. `name` is unlike any other batch's."""
        backend, xp = edges.labels.backend, edges.labels.backend.xp
        edges = edges if self.weighted else edges._replace(weights=None)
        if self.combine == "sum" and edges.weights is None:
            edges = edges._replace(weights=xp.full(len(edges.sources), 1.0))
        g = Graph.build(edges, False, self.combine)
        if g.csr.weights is not None and g.num_edges:
            require_plain_weights(g, "conductances")
        labels, us, vs, weights = g.edge_list()
        weights = xp.full(len(us), 1.0) if weights is None else weights
        hashes, key = _label_hashes(labels, self.seed), derive_key(self.seed, f"batch {name}")

        def luck(batch: slice) -> Array:
            if self.combine == "sum":
                return (
                    random_fractions(xp, key, batch.start, len(us[batch])) * 2**24 // 1 * 2.0**-24
                )
            return (mixed(hashes[us[batch]] + hashes[vs[batch]]) >> np.uint64(40)) * 2.0**-24

        certain = xp.full(len(us), 1, np.float32)
        sample = Sample(
            labels, us, vs, weights, certain, computed(backend, len(us), luck, np.float32)
        )
        return sample if bool(weights.all()) else sample.where(weights > 0)

    def merged(self, samples: list[Sample]) -> Sample:
        """This empties the list, to free each part's memory early."""
        backend, xp = samples[0].labels.backend, samples[0].labels.backend.xp
        labels, places = number_labels(backend, *(sample.labels.all() for sample in samples))
        columns: list[list[Array]] = [[] for _ in range(5)]
        for own in places:
            _, us, vs, *rest = samples.pop(0)
            for column, values in zip(columns, (own[us], own[vs], *rest), strict=True):
                column.append(values)
        whole = Sample(labels, *(xp.concatenate(columns.pop(0)) for _ in range(5)))
        return whole if self.combine == "sum" else _without_repeats(whole)

    def _rate(self, n: int, dimension: float) -> float:
        """Edges are kept with probability rate × weight × resistance."""
        spread = _RATE * math.log(max(n, 500))
        if self.num_edges is None:
            return spread / self.epsilon**2
        return spread / 3 * max(self.num_edges / max(dimension, 1), 4)

    def _size_after_thinning(self, sample: Sample) -> float:
        xp, n = sample.labels.backend.xp, sample.labels.count
        dimension = float(n)
        if self.gamma and len(sample.us):  # Σ d/(d + γ) bounds the effective dimension
            degrees = sums_at_ends(xp, sample.reweighted(), n)
            dimension = float((degrees / (degrees + self.gamma)).sum())
        return self._rate(n, dimension) * dimension

    def thinned(self, sample: Sample, name: str) -> Sample:
        """Lower the probabilities to what the merged graph needs, where that saves much."""
        if len(sample.us) <= 1.25 * self._size_after_thinning(sample):
            return sample
        backend, xp = sample.labels.backend, sample.labels.backend.xp
        iteration = Iteration(Network(backend, conductances(sample.graph()), self.gamma))
        scores = leverages_of(
            iteration, sample.reweighted(), derive_key(self.seed, f"merge {name}")
        )
        del iteration
        rate = self._rate(sample.labels.count, float(scores.sum()))
        chances = (xp.minimum(rate * scores, 1.0) * sample.chances).astype(np.float32)
        del scores
        # Luck has 24 bits, so chances are rounded up to match.
        sample = sample._replace(chances=xp.ceil(chances * 2**24) * np.float32(2.0**-24))
        return sample.where(xp.flatnonzero(sample.luck < sample.chances))

    def reduced(self, backend: Backend, batches: Iterable[EdgeList], name: str) -> Sample:
        """Return a sample of all the batches, having held little more than twice its size."""
        none = backend.xp.zeros(0, np.int32)
        parts = [self.listed(EdgeList(Labels(backend, 0), none, none, None), name)]
        pending, room = 0, float(_FEWEST_PENDING)
        for number, edges in enumerate(batches):
            parts.append(self.listed(edges, f"{name}/{number}"))
            pending += len(parts[-1].us) + parts[-1].labels.count
            if pending >= room:
                parts = [self.thinned(self.merged(parts), f"{name}/{number}")]
                held, size = len(parts[0].us), self._size_after_thinning(parts[0])
                wanted = min(_HEADROOM * size - held, 4 * held)
                pending, room = 0, max(wanted, held / 4, parts[0].labels.count, _FEWEST_PENDING)
        return self.merged(parts)

    def finished(self, sample: Sample) -> Graph:
        epsilon = _LAST_SHARE * self.epsilon if self.num_edges is None else None
        return sparsify(sample.graph(), epsilon, self.num_edges, self.gamma, seed=self.seed)


def _label_hashes(labels: Labels, seed: int) -> Array:
    values = labels.all()
    if labels.on_host:
        values = labels.backend.asarray(
            np.fromiter(map(_as_number, values), np.uint64, labels.count)
        )
    key = np.uint64(derive_key(seed, "stream"))
    return mixed(values.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + key)


def _as_number(label: int | str) -> int:
    if isinstance(label, int):  # so that it hashes alike in a batch that has no huge ones
        return label % 2**64
    digest = hashlib.blake2b(label.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest)


def _without_repeats(sample: Sample) -> Sample:
    """Keep an edge once, with the largest of its weights and of its probabilities."""
    xp, keys = sample.labels.backend.xp, sample.us.astype(np.int64) << 32 | sample.vs
    order = xp.argsort(keys)
    keys = keys[order]
    is_first = xp.full(len(keys), True)
    is_first[1:] = keys[1:] != keys[:-1]
    del keys
    repeats, distinct = xp.flatnonzero(~is_first), sample.where(order[is_first])
    places, repeats = repeats - xp.arange(1, len(repeats) + 1), order[repeats]
    if bool((distinct.weights[places] != sample.weights[repeats]).any()):
        warn(
            "an edge recurs with different weights, and a dropped listing cannot be compared: "
            'the largest weight still held is used; pass combine="sum" if they should add up'
        )
    sample.labels.backend.reduce_at("maximum", distinct.weights, places, sample.weights[repeats])
    sample.labels.backend.reduce_at("maximum", distinct.chances, places, sample.chances[repeats])
    return distinct
