"""Reading a corpus back, and writing files with other people's writers."""

import csv
import gzip
import io
import json
import pickle
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pggpu.corpus import open_corpus


def read(corpus, nbytes=500, wanted=None):
    """Return the texts, having checked all that a batch promises."""
    found = []
    for data, offsets in corpus.batches(nbytes, wanted):
        assert (data.dtype, offsets.dtype, data.flags.c_contiguous) == (np.uint8, np.int64, True)
        assert (offsets[0], offsets[-1]) == (0, len(data))
        assert 1 < len(offsets) <= 65_537
        assert len(data) <= nbytes or len(offsets) == 2
        found += [data[start:stop].tobytes() for start, stop in pairwise(offsets)]
    return found


def read_all(source, **options):
    with open_corpus(source, **options) as corpus:
        return [text.decode() for text in read(corpus)]


def assert_holds(source, texts, **options):
    """Check whole passes, chosen rows and parts."""
    expected = [(text or "").encode() for text in texts]
    rng = np.random.default_rng(len(texts))
    with open_corpus(source, again=True, **options) as corpus:
        for share, nbytes in [(0.1, 500), (1, 500), (0, 9), (0.01, 1 << 22), (0.7, 64)]:
            wanted = np.flatnonzero(rng.random(len(texts)) < share)
            assert read(corpus, nbytes, wanted) == [expected[row] for row in wanted]
        assert read(corpus) == read(corpus, 1 << 22) == expected
        assert corpus.size == len(texts)
        parts = pickle.loads(pickle.dumps(corpus.parts(2000)))
    for _ in range(2):
        assert [text for part in parts for text in read(part)] == expected
    for part in parts:
        assert read(part, 500, np.array([0])) == read(part)[:1]
    return parts


def write(path, texts, **options):
    """Write a table of an id and a text, in the format that the suffixes name."""
    path, rows = Path(path), [{"id": i, "text": text} for i, text in enumerate(texts)]
    path.parent.mkdir(parents=True, exist_ok=True)
    if ".parquet" in path.suffixes:
        schema = pa.schema({"id": pa.int64(), "text": options.pop("type", pa.string())})
        pq.write_table(pa.Table.from_pylist(rows, schema), path, **options)
    elif {".jsonl", ".json"} & set(path.suffixes):
        path.write_bytes("".join(json.dumps(row, **options) + "\n" for row in rows).encode())
    else:
        writer = csv.DictWriter(file := io.StringIO(newline=""), ["id", "text"], **options)
        writer.writeheader()
        writer.writerows(rows)
        path.write_bytes(file.getvalue().encode())
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(path.read_bytes()))
    return path
