"""Mutated files give a result or a clear error, and never anything else.

PGGPU_FUZZ_ROUNDS raises the number of mutants of each sample.
"""

import gzip
import io
import json
import os
import random
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import memory
from pggpu.cli.vertex_input import read_pairs
from pggpu.io import blocks
from pggpu.io.features import read_features
from pggpu.io.options import ReadOptions
from pggpu.io.saved import framing
from pggpu.io.vertex_tables import read_classes, read_signals
from tests.graphs import listed

pytestmark = pytest.mark.filterwarnings("ignore::pggpu.GraphWarning")
ROUNDS = int(os.environ.get("PGGPU_FUZZ_ROUNDS", 400))
TOKENS = [
    *(bytes([byte]) for byte in b"\n\n\r\t ,,;|\"'#%-+.0179e\0\xff\x1a"),
    *b"nan inf 1e999 -1 2147483648 99999999999999999999 1,5 007 sep=; source weight id".split(),
    *(
        text.encode()
        for text in ("\ufeff", "\xa0", "é", "−", "²", "٣", "\x85", "% bip\n", "9" * 5000)
    ),
]
VERTICES = ["a", "b b", "c"]


def in_blocks(path):
    return list(blocks.read_blocks(path, None, ReadOptions()))


def as_graph(path):
    return pg.count_triangles(pg.read_graph(path, device="cpu"))


def as_sides(path):
    return pg.read_graph(path, bipartite=True, device="cpu")


def as_pairs(path):
    return read_pairs(str(path), pg.Graph.from_edges(VERTICES, VERTICES[::-1], device="cpu"))


NAMED = 'source,target,weight\na,"b b",1.5\n"b b",c,2\nc,a,1e-3\n'
PAJEK = (
    '*Partition\n*Vertices 1\n1\n*Vertices 3 1\n1 "a b" 0.1\n2 c\n3 "&#233;"\n'
    "*Arcs\n1 2 .5\n*Edgeslist\n1 2 3\n*Matrix\n0 2\n"
)
GML = (
    '# note\ngraph [ directed 1 node [ id 1 label "a&#233;" g [ x 1 ] ]\n'
    "node [ id 2 label b ] edge [ source 1 target 2 weight 1.5 directed 0 ] ]"
)
GRAPHML = (
    '<?xml version="1.0" encoding="latin1"?><graphml><key id="w" attr.name="weight">'
    '<default>7</default></key><graph edgedefault="directed"><node id="a"><data key="name">&#1;'
    '</data></node><edge source="a" target="b"><data key="w">1.5</data></edge></graph></graphml>'
)
GEXF = (
    '<gexf><graph><attributes class="edge"><attribute id="0" title="value"/></attributes><nodes>'
    '<node id="1" label="a"/></nodes><edges><edge source="1" target="2" type="directed">'
    '<attvalue for="0" value="2"/></edge></edges></graph></gexf>'
)
SAMPLES = {
    "edges.txt": ("# From To\n1 2\n2 3\n3 1\n10 2\n", as_graph),
    "weighted.tsv": ("% sym\n1\t2\t0.5\n2\t3\t4\n3\t1\t7\n", as_graph),
    "named.csv": (NAMED, as_graph),
    "named.csv.gz": (gzip.compress(NAMED.encode(), mtime=0), as_graph),
    "sparse.mtx": (
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 .5\n3 2 4\n",
        as_graph,
    ),
    "dense.mtx": ("%%MatrixMarket matrix array real general\n2 2\n0\n1\n1.5\n0\n", as_graph),
    "mesh.graph": ("% a mesh\n3 2 1\n2 5\n1 5 3 7\n2 7\n", as_graph),
    "flow.dimacs": ("c a flow\np min 3 2\nn 1 4\na 1 2 0 4 2\na 2 3 1 5 3\n", as_graph),
    "jobs.dimacs": ("p asn 4 2\nn 1\nn 2\na 1 3 7\na 2 4 5\n", as_sides),
    "project.paj": (PAJEK, as_graph),
    "modes.net": (PAJEK, as_sides),
    "named.gml": (GML, as_graph),
    "named.graphml": (GRAPHML, as_graph),
    "named.gexf": (GEXF, as_graph),
    "blocks.txt": ("1 2\n2 3\n3 1\n10 2\n" * 4, in_blocks),
    "blocks.csv": (NAMED + NAMED.partition("\n")[2], in_blocks),
    "pairs.csv": ('u,v\na,c\n"b b",a\n', as_pairs),
    "labels.csv": ("id,class\na,x\nb b,\nc,3\n", lambda path: read_classes(path, VERTICES, None)),
    "signals.csv": ("id;p;q\na;1,5;2\nb b;3;4\nc;5;6\n", lambda path: read_signals(path, VERTICES)),
    "points.csv": ("id,x,y\na,1,2\nb,3,4.5\n", read_features),
}


@pytest.fixture(autouse=True)
def _small_machine(monkeypatch):
    monkeypatch.setattr(memory, "host_memory", lambda: 1 << 24)
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 32)


def mutated(data, luck):
    for _ in range(luck.choice([1, 1, 2, 3, 6])):
        at, length = luck.randrange(len(data) + 1), luck.choice([0, 0, 1, 1, 3, 12, 10**6])
        elsewhere = data[luck.randrange(len(data) + 1) :][: luck.randrange(20)]
        patch = luck.choice([b"", luck.choice(TOKENS), luck.choice(TOKENS), elsewhere])
        data = data[:at] + patch + data[at + length :]
    return data


def survivors(path, mutants, read):
    """Return how many were read. An error must name the file."""
    count = 0
    for data in mutants:
        path.write_bytes(data)
        try:
            read(path)
            count += 1
        except Exception as error:
            if not (isinstance(error, ValueError | MemoryError) and path.name in str(error)):
                error.add_note(f"The file was {data[:500]!r}")
                raise
    return count


@pytest.mark.parametrize("name", SAMPLES)
def test_text(name, tmp_path):
    (text, read), luck = SAMPLES[name], random.Random(name)
    data = text if isinstance(text, bytes) else text.encode()
    mutants = (mutated(data, luck) for _ in range(ROUNDS))
    assert 0 < survivors(tmp_path / name, mutants, read) < ROUNDS


def repacked(members, luck):
    """Change one member behind valid checksums, which would otherwise catch nearly everything."""
    name, members = luck.choice(list(members)), dict(members)
    is_mappable = b'"contents"' in members["pggpu.json"]
    if name == "pggpu.json":
        header = json.loads(members[name])
        fields = luck.choice([header, *(v for v in header.values() if isinstance(v, dict))])
        odd = [None, True, False, -1, 0, 1, 2, 3, 2**40, 1.5, "list", "k_mins", "bloom", [], {}]
        fields[luck.choice(list(fields))] = luck.choice(odd)
        members[name] = json.dumps(header).encode()
    elif name.endswith(".npy") and luck.random() < 0.8 and np.load(io.BytesIO(members[name])).size:
        array, file = np.load(io.BytesIO(members[name])), io.BytesIO()
        odd = [-1, 0, 1, array.max(), len(array), 2**31 - 1, luck.choice(array.ravel())]
        odd += [np.nan, np.inf, 0.5, 1e308] * (array.dtype.kind == "f")
        array.flat[luck.randrange(array.size)] = np.array(luck.choice(odd)).astype(array.dtype)
        np.save(file, array)
        members[name] = file.getvalue()
    else:
        members[name] = mutated(members[name], luck)
    if is_mappable:
        entries = [framing.Entry(key, len(data), zlib.crc32(data)) for key, data in members.items()]
        fronts, back = framing.frame(entries)
        return b"".join(map(bytes.__add__, fronts, members.values())) + back
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for member, data in members.items():
            archive.writestr(member, data)
    return file.getvalue()


def load_and_ask(path):
    item = pg.load(path, mmap=path.name.startswith("v7"), device="cpu")
    if isinstance(item, pg.SetIndex):
        queries = ["the quick brown fox"] if item.shingling else [[1, 2]]
        return item.query(queries, k=2), item.query(queries, threshold=0.9)
    g = getattr(item, "graph", None) or item
    if isinstance(g, pg.Bipartite):
        return pg.similar_pairs(item, 0.5), pg.recommend(g)
    pairs = list(zip(listed(g.vertices), listed(g.vertices)[::-1], strict=True))
    if isinstance(item, pg.ReachabilitySketch):
        return item.sizes(intervals=True), item.may_reach(pairs), item.jaccard(pairs), item.groups()
    if isinstance(item, pg.DistanceSketch):
        return item.distance(pairs), item.similarity(pairs), item.effective_diameter()
    return (
        g.edges() if getattr(g, "directed", False) else pg.similarity(item, pairs, intervals=True)
    )


@pytest.mark.parametrize(
    "saved", sorted(Path(__file__).with_name("saved").glob("*.pggpu")), ids=lambda path: path.stem
)
def test_saved(saved, tmp_path):
    luck, whole = random.Random(saved.name), saved.read_bytes()
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    mutants = (repacked(members, luck) if i % 4 else mutated(whole, luck) for i in range(ROUNDS))
    assert survivors(tmp_path / saved.name, mutants, load_and_ask) < ROUNDS
