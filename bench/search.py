"""Searches for similar sets, top pairs, links and recommendations, against their peers."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import datasketch
import numpy as np
import rensa
import scipy.sparse
import similaripy
from sparse_dot_topn import sp_matmul_topn

import pggpu as pg
from bench.figures import Figure, Table
from bench.graphs import GENERATED, USUAL
from bench.measure import LIMIT_SECONDS, Bench, on
from bench.stopwatch import Job, limited, timed

_THRESHOLD, _HASHES, _BANDS = 0.7, 128, 16
_WORDS = 1_000_000

Pairs = set[tuple[int, int]]


def _verified(sets: list[list], candidates: Iterator[list[int]]) -> Pairs:
    """Keep the candidates of each set in turn whose true score reaches the threshold."""
    pairs = set()
    for u, others in enumerate(candidates):
        if later := [v for v in others if v > u]:
            own = set(sets[u])
            for v in later:
                common = len(own.intersection(sets[v]))
                if common / (len(own) + len(sets[v]) - common) >= _THRESHOLD:
                    pairs.add((u, v))
    return pairs


def _by_rensa(sets: list[list[str]]) -> Pairs:
    hashes = rensa.RMinHash.from_token_sets(sets, _HASHES, 1)
    index = rensa.RMinHashLSH(_THRESHOLD, _HASHES, _BANDS)
    index.insert_many(hashes)
    return _verified(sets, iter(index.query_all(hashes)))


def _by_datasketch(sets: list[list[str]]) -> Pairs:
    hashes = datasketch.MinHash.bulk(
        ([word.encode() for word in each] for each in sets), num_perm=_HASHES
    )
    index = datasketch.MinHashLSH(_THRESHOLD, _HASHES)
    for number, each in enumerate(hashes):
        index.insert(number, each)
    return _verified(sets, map(index.query, hashes))


def _by_sketch(sets: list[list[str]]) -> np.ndarray:
    return pg.similar_pairs(pg.sketch(pg.Bipartite.from_sets(sets, device="cpu")), _THRESHOLD)[0]


def _matrix(g: Any) -> scipy.sparse.csr_matrix:
    return scipy.sparse.csr_matrix(g.to_scipy(), dtype=np.float32)


def _rensa(g: Any) -> Job:
    matrix = _matrix(g)
    names = np.arange(matrix.shape[1]).astype(str).astype(object)
    sets = [names[matrix.indices[a:b]].tolist() for a, b in pairwise(matrix.indptr) if a < b]
    return partial(_by_rensa, sets)


def in_graphs(bench: Bench) -> Iterator[Figure]:
    def by_similaripy(g: Any) -> Job:
        options = {"binary": True, "verbose": False, "num_threads": bench.threads}
        return partial(similaripy.jaccard, _matrix(g), k=11, **options)  # one is the row itself

    above, best = Table("All pairs of Jaccard ≥ 0.7"), Table("The 10 most similar to every vertex")
    pairs, peers = partial(pg.similar_pairs, threshold=_THRESHOLD), {"similaripy": by_similaripy}
    for name, g in bench.large(*USUAL, two_sided=True).items():
        targets = (8, 6) if name in GENERATED else (None, None)
        yield from bench.compare(above, name, g, pairs, {"rensa": _rensa}, targets[0])
        yield from bench.compare(best, name, g, pg.most_similar, peers, targets[1])


def top_pairs_and_links(bench: Bench) -> Iterator[Figure]:
    """The peer keeps the ten best entries in each row of A², which serves for both jobs."""

    def peer(g: pg.Graph) -> Job:
        matrix = _matrix(g)
        return partial(sp_matmul_topn, matrix, matrix, 10, n_threads=bench.threads)

    def ours(g: pg.Graph, call: Any, summary: Any = lambda found: None) -> Any:
        return limited(lambda: on(g, call), LIMIT_SECONDS, summary)

    exact, sampled = Table("Top 1,000 pairs, exact"), Table("Top 1,000 pairs, by diamond sampling")
    links = Table("10 links for every vertex")
    for name, g in bench.large(*USUAL).items():
        theirs = {"sparse_dot_topn": limited(partial(peer, g), LIMIT_SECONDS).seconds}
        (seconds, truth), (sampling, found) = (
            ours(g, partial(pg.top_pairs, k=1000, method=method), lambda found: found.scores)
            for method in ("exact", "diamond")
        )
        targets = (20, 8) if name in GENERATED else (None, None)
        yield from exact.race(name, seconds, theirs, LIMIT_SECONDS, targets[0])
        yield from sampled.race(name, sampling, {"Our exact method": seconds}, LIMIT_SECONDS)
        if truth is not None and found is not None:
            # Any pair that ties with the thousandth is as good as it.
            recall = 100 * np.count_nonzero(found >= truth[-1]) / len(truth)
            yield sampled.cell(name, "Recall", recall, "%", at_least=95)
        seconds = ours(g, pg.predict_links).seconds
        yield from links.race(name, seconds, theirs, LIMIT_SECONDS, targets[1])


def zipf_sets(count: int) -> list[list[str]]:
    """Sets of about 200 words. Every tenth is the one before, with up to a fifth of it replaced."""
    rng, words = np.random.default_rng(0), np.array([f"word{i}" for i in range(_WORDS)], object)
    shares, sets = np.cumsum(1 / np.arange(1, _WORDS + 1)), []

    def draw(size: int) -> list[str]:
        return words[shares.searchsorted(rng.random(size) * shares[-1])].tolist()

    for number in range(count):
        changed = rng.integers(len(sets[-1]) // 5) if number % 10 == 9 else None
        drawn = (
            draw(rng.integers(200, 300)) if changed is None else sets[-1][changed:] + draw(changed)
        )
        sets.append(list(dict.fromkeys(drawn)))
    return sets


def near_duplicates(bench: Bench) -> Iterator[Figure]:
    sets = zipf_sets(bench.size(50_000, 200))
    table = Table(f"Near-duplicates among {len(sets):,} sets", "Library")
    truth = _verified(sets, ([u + 1] * (u % 10 == 8) for u in range(len(sets))))
    for name, job in (("pggpu", _by_sketch), ("rensa", _by_rensa), ("datasketch", _by_datasketch)):
        job(sets[:100])
        seconds, pairs = timed(partial(job, sets))
        yield table.cell(name, "Time", seconds, " s")
        recall = 100 * len(truth & set(map(tuple, pairs))) / len(truth)
        yield table.cell(name, "Recall", recall, "%", at_least=95 if name == "pggpu" else None)


def recommendations(bench: Bench) -> Iterator[Figure]:
    """A fifth of the edges are hidden. A hit is one of a user's ten that was among them."""
    table = Table("Hidden edges found by ten recommendations each")
    for name, b in bench.large("gowalla", two_sided=True).items():
        known, hidden = _matrix(b), _matrix(b)
        hidden.data = np.random.default_rng(0).random(b.num_edges) < 0.2
        known.data = ~hidden.data
        known.eliminate_zeros()
        seconds, (pairs, _) = timed(on(pg.Bipartite.from_scipy(known, device="cpu"), pg.recommend))
        popular = np.argsort(-known.getnnz(axis=0))[:200]
        is_new = ~known[:, popular].toarray()
        among_ten = is_new & (is_new.cumsum(axis=1) <= 10)
        hits = hidden[tuple(pairs.T)].sum(), (hidden[:, popular].toarray() & among_ten).sum()
        ours, theirs = 100 * np.array(hits) / hidden.sum()
        yield table.cell(name, "`recommend`", ours, "%", at_least=float(theirs))
        yield table.cell(name, "The most popular items", theirs, "%")
        yield table.cell(name, "Our time", seconds, " s")
