"""Similarity search and recommendation, against similaripy, rensa and datasketch."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import datasketch
import numpy as np
import rensa
import scipy.sparse
import similaripy

import pggpu as pg
from bench.measure import Bench, Result, race

_THRESHOLD, _HASHES, _BANDS = 0.7, 128, 16
_SETS, _WORDS = 200_000, 1_000_000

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


def in_graphs(bench: Bench) -> Iterator[Result]:
    for name in sorted({"fb2", "kron18"} & bench.large.keys()):
        g = bench.large[name]
        matrix, names = (
            scipy.sparse.csr_matrix(g.to_scipy(), dtype=np.float32),
            g.vertices.astype(str).astype(object),
        )
        sets = [names[g.indices[a:b]].tolist() for a, b in pairwise(g.indptr) if a < b]
        peer = partial(
            similaripy.jaccard, matrix, binary=True, verbose=False, num_threads=bench.threads
        )
        above, best = partial(pg.similar_pairs, threshold=_THRESHOLD), pg.most_similar
        # similaripy keeps k for each row, so it does less here than list them all.
        yield bench.compare(
            "Jaccard ≥ 0.7, against similaripy",
            name,
            g,
            above,
            partial(peer, k=100, threshold=_THRESHOLD),
            at_least=15,
        )
        yield bench.compare(
            "Jaccard ≥ 0.7, against rensa", name, g, above, partial(_by_rensa, sets), at_least=8
        )
        yield bench.compare(
            "top 10 by Jaccard, against similaripy", name, g, best, partial(peer, k=11), at_least=6
        )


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


def near_duplicates(bench: Bench) -> Iterator[Result]:
    sets, found = zipf_sets(_SETS), {}
    truth = _verified(sets, ([u + 1] * (u % 10 == 8) for u in range(_SETS)))
    jobs = {"pggpu": _by_sketch, "rensa": _by_rensa, "datasketch": _by_datasketch}

    def run(name: str) -> None:
        found[name] = jobs[name](sets)

    for peer, target in (("rensa", 1), ("datasketch", 10)):
        ours, theirs = race(partial(run, "pggpu"), partial(run, peer))
        yield Result(
            f"strings to pairs, against {peer}",
            "200,000 sets",
            theirs / ours,
            "×",
            target,
            None,
            ours,
            theirs,
        )
    recalls = {
        name: len(truth & set(map(tuple, pairs))) / len(truth) for name, pairs in found.items()
    }
    for name, recall in recalls.items():
        yield Result(
            f"recall of {name}",
            "200,000 sets",
            recall,
            "",
            max(recalls["rensa"], recalls["datasketch"]) if name == "pggpu" else None,
        )


def growth(bench: Bench) -> Iterator[Result]:
    """Memory is what is allocated beyond the caller's own lists."""
    sets, figures = zipf_sets(10 * _SETS), []
    for some in (sets[:_SETS], sets):
        (seconds,) = race(partial(_by_sketch, some), rounds=2)
        tracemalloc.start()
        _by_sketch(some)
        figures.append((seconds, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    (short, small), (long, large) = figures
    yield Result(
        "time, for ten times the sets", "2,000,000 sets", long / short, "×", None, 13, long, short
    )
    yield Result(
        "peak memory, for ten times the sets", "2,000,000 sets", large / small, "×", None, 13
    )
    yield Result("peak memory", "2,000,000 sets", large / 2**30, " GiB")


def recommendations(bench: Bench) -> Iterator[Result]:
    """A fifth of the edges are hidden. A hit is one of a row's ten that was among them."""
    if "wiki-Vote.txt" not in bench.expected:
        return
    votes = (
        pg.read_graph(bench.folder / "wiki-Vote.txt", bipartite=True, device="cpu")
        .to_scipy()
        .toarray()
        != 0
    )
    hidden = votes & (np.random.default_rng(0).random(votes.shape) < 0.2)
    known = votes & ~hidden
    pairs, _ = pg.recommend(pg.Bipartite.from_scipy(known, device="cpu"))
    popular = np.argsort(-known.sum(axis=0) * ~known, axis=1)[:, :10]
    ours, theirs = hidden[tuple(pairs.T)].sum(), np.take_along_axis(hidden, popular, axis=1).sum()
    yield Result("hidden edges found", "wiki-Vote", 100 * ours / hidden.sum(), "%")
    yield Result("the same, against ranking by popularity", "wiki-Vote", ours / theirs, "×", 1)
