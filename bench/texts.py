"""Deduplicating and indexing raw texts, against Daft, rensa and datasketch."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import datasketch
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import rensa

import pggpu as pg
from bench.figures import Figure, Table
from bench.measure import Bench
from bench.stopwatch import apart, race, resident_bytes, timed

_THRESHOLD, _NGRAM, _HASHES, _BANDS = 0.8, 5, 128, 16
_CORPUS_BYTES = 240_000_000
_EXCERPTS, _EXCERPT_WORDS = 300, 50


def _documents(bench: Bench) -> list[str]:
    """Take every k-th file of the folder that `--texts` names, up to about _CORPUS_BYTES."""
    if not (folder := os.environ.get("PGGPU_BENCH_TEXTS")):
        print("The texts are made up, since --texts names no folder.", flush=True)
        return _made_up(*bench.size((10_000, 2500), (400, 100))).to_pylist()
    paths = sorted(str(path) for path in Path(folder).rglob("*") if path.is_file())
    step = max(round(sum(map(os.path.getsize, paths)) / bench.size(_CORPUS_BYTES, 10**6)), 1)
    return [Path(path).read_text("utf-8", "replace") for path in paths[::step]]


def _made_up(count: int, words: int) -> pa.Array:
    """Words of Zipf's law. Every tenth text is the one before, with its last word changed."""
    rng, parts, width = np.random.default_rng(0), [], 7
    vocabulary = rng.integers(ord("a"), ord("z") + 1, (1 << 16, width), np.uint8)
    vocabulary[:, -1] = ord(" ")
    for start in range(0, count, step := 10 * (500_000 // words + 1)):
        drawn = (len(vocabulary) ** rng.random((min(step, count - start), words))).astype(int) - 1
        drawn[9::10, :-1] = drawn[8::10, :-1][: len(drawn) // 10]
        texts = vocabulary[drawn].reshape(len(drawn), -1).view(f"S{words * width}")
        parts.append(pa.array(texts[:, 0], pa.large_binary()).cast(pa.large_string()))
    return pa.concat_arrays(parts)


def _saved(bench: Bench, texts: Any, **options: int) -> Path:
    column = pa.array(texts, pa.large_string())
    pq.write_table(pa.table({"text": column}), path := bench.cache / "texts.parquet", **options)
    return path


def _shingles(text: str) -> list[str]:
    words = text.split()
    return [" ".join(words[i : i + _NGRAM]) for i in range(max(len(words) - _NGRAM + 1, 1))]


def _by_daft(table: pa.Table) -> object:
    os.environ["DO_NOT_TRACK"] = "1"  # or it would report its use over the network
    import daft
    from daft.functions import minhash

    signatures = minhash(daft.col("text"), num_hashes=_HASHES, ngram_size=_NGRAM)
    return daft.from_arrow(table).select(signatures).collect()


def _by_rensa(path: Path) -> pa.Table:
    table, keep = pq.read_table(path), []
    index = rensa.RMinHashLSH(_THRESHOLD, _HASHES, _BANDS)
    kept: dict[int, rensa.RMinHash] = {}
    for number, text in enumerate(table["text"].to_pylist()):
        (own := rensa.RMinHash(_HASHES, 1)).update(_shingles(text))
        keep.append(all(own.jaccard(kept[other]) < _THRESHOLD for other in index.query(own)))
        if keep[-1]:
            index.insert(number, kept.setdefault(number, own))
    return table.filter(keep)


def _min_hash(text: str, blank: datasketch.MinHash | None = None) -> datasketch.MinHash:
    """Copying a `blank` one spares making the permutations again."""
    own = datasketch.MinHash(_HASHES) if blank is None else blank.copy()
    own.update_batch([each.encode() for each in _shingles(text)])
    return own


def _by_datasketch(path: Path) -> tuple[pa.Table, datasketch.MinHashLSH]:
    table, keep = pq.read_table(path), []
    index, blank = datasketch.MinHashLSH(_THRESHOLD, _HASHES), datasketch.MinHash(_HASHES)
    for number, text in enumerate(table["text"].to_pylist()):
        keep.append(not index.query(own := _min_hash(text, blank)))
        if keep[-1]:
            index.insert(number, own)
    return table.filter(keep), index


def _by_pggpu(path: Path) -> pa.Table:
    table = pq.read_table(path)
    return table.filter(pg.deduplicate(table, _THRESHOLD, device="cpu").keep)


def deduplication(bench: Bench) -> Iterator[Figure]:
    path = _saved(bench, _documents(bench))
    texts = pq.read_table(path)
    what = f"{len(texts):,} documents, {texts.nbytes / 1e6:,.0f} MB"
    table = Table(f"Word 5-grams of {what}", "Job")
    _by_daft(texts[:100])  # warms up, as does the next
    _by_pggpu(path)
    ours, theirs = race(partial(pg.sketch_texts, texts, device="cpu"), partial(_by_daft, texts))
    races = [("Signatures, against Daft", ours, theirs, 8)]
    ours, *theirs = race(*(partial(job, path) for job in (_by_pggpu, _by_rensa, _by_datasketch)))
    races.append(("Parquet to kept rows, against rensa", ours, theirs[0], 6))
    races.append(("The same, against datasketch", ours, theirs[1], 25))
    streamed = race(partial(pg.deduplicate, path, _THRESHOLD, device="cpu"))[0]
    races.append(("Streaming the file twice, against rensa", streamed, theirs[0], 6))
    for job, own, peer, target in races:
        yield from table.race(job, own, {"Peer": peer}, at_least=target)

    table = Table("Rows dropped, against an exact search", "Method")
    truth = pg.similar_groups(pg.Bipartite.from_texts(texts, device="cpu"), _THRESHOLD)
    most = len(truth) - int(truth.max()) - 1
    for name, verify in (("verified", True), ("`verify=False`", False)):
        keep = pg.deduplicate(texts, _THRESHOLD, verify=verify, device="cpu").keep
        lost = len(np.setdiff1d(truth, truth[keep]))  # true groups of which nothing stays
        found = 100 * (int((~keep).sum()) - lost) / max(most, 1)
        yield table.cell(name, "Dropped", int((~keep).sum()))
        yield table.cell(name, "Wrongly", lost, at_most=0 if verify else None)
        yield table.cell(name, "Of the exact search's", found, "%", at_least=98 if verify else None)


def _cost(path: Path) -> tuple[float, int]:
    pg.deduplicate(_made_up(100, 50), device="cpu")
    return timed(partial(pg.deduplicate, path, device="cpu")).seconds, resident_bytes()


def growth(bench: Bench) -> Iterator[Figure]:
    table, unit = Table("Deduplicating made-up texts from Parquet", "Texts"), bench.size(1000, 1)
    shapes = [(20 * unit, 500), (20 * unit, 5000), (500 * unit, 30), (5000 * unit, 30)]
    corpora = {f"{n:,} of {words:,} words": partial(_made_up, n, words) for n, words in shapes}
    corpora[f"{1000 * unit:,} copies of one"] = lambda: _made_up(1, 100).to_pylist() * 1000 * unit
    for name, make in corpora.items():
        texts = make()
        seconds, peak = apart(_cost, _saved(bench, texts))
        yield table.cell(name, "Time", seconds, " s")
        yield table.cell(name, "Peak memory", peak // 2**20, " MiB")
        _, peak = apart(_cost, _saved(bench, texts, write_batch_size=32))
        yield table.cell(name, "The same from small pages", peak // 2**20, " MiB")


def _excerpts(texts: list[str]) -> tuple[list[int], list[list[str]]]:
    rng, sources, excerpts = np.random.default_rng(0), [], []
    for source in rng.permutation(len(texts)).tolist():
        if len(sources) < _EXCERPTS and len(words := texts[source].split()) > _EXCERPT_WORDS:
            start = rng.integers(len(words) - _EXCERPT_WORDS)
            sources.append(source)
            excerpts.append(words[start : start + _EXCERPT_WORDS])
    return sources, excerpts


def _index(make: Callable[..., Any], texts: list[str]) -> pg.SetIndex:
    return pg.SetIndex(make(texts, device="cpu"))


def index(bench: Bench) -> Iterator[Figure]:
    texts = _documents(bench)
    sources, excerpts = _excerpts(texts)
    queries, more = list(map(" ".join, excerpts)), texts[::100]
    theirs, blank = _by_datasketch(_saved(bench, texts))[1], datasketch.MinHash(_HASHES)
    table = Table(f"An index of {len(texts):,} documents", "Index")
    for name, make in (("exact", pg.Bipartite.from_texts), ("sketched", pg.sketch_texts)):
        _index(make, more).add(more)
        building, ours = timed(partial(_index, make, texts))
        adding = race(lambda ours=ours: ours.snapshot().add(more))[0]
        own, peer, spared = race(
            lambda ours=ours: [ours.query([each], threshold=_THRESHOLD) for each in queries],
            lambda: [theirs.query(_min_hash(each)) for each in queries],
            lambda: [theirs.query(_min_hash(each, blank)) for each in queries],
        )
        yield table.cell(name, "Building", building, " s")
        yield table.cell(name, "Adding 1%, as a share", 100 * adding / building, "%", at_most=5)
        yield table.cell(name, "One query", 1000 * own / len(queries), " ms")
        yield table.cell(name, "datasketch's", 1000 * peer / len(queries), " ms")
        yield table.cell(name, "Speed", peer / own, "speed", at_least=1 / 3)
        yield table.cell(name, "If it reuses its permutations", spared / own, "speed")
        if ours.exact:
            yield from _tracing(ours, sources, excerpts)


def _tracing(index: pg.SetIndex, sources: list[int], excerpts: list[list[str]]) -> Iterator[Figure]:
    table = Table(f"Tracing {len(sources)} excerpts of fifty words by containment", "Excerpts")
    query = partial(index.query, threshold=_THRESHOLD, measure="containment")
    for name, step in (("as they are", 1), ("reversed", -1)):
        texts = [" ".join(words[::step]) for words in excerpts]
        pairs = set(map(tuple, query(texts).pairs.tolist()))
        traced, flagged = len(pairs & set(enumerate(sources))), len({own for own, _ in pairs})
        seconds = race(lambda texts=texts: [query([each]) for each in texts])[0]
        yield table.cell(name, "Flagged", flagged, at_most=0 if step < 0 else None)
        yield table.cell(name, "Traced", traced, at_least=len(sources) if step > 0 else None)
        yield table.cell(name, "One query", 1000 * seconds / len(texts), " ms")
