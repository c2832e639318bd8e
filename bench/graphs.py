"""The graphs that are measured: generated ones, and real ones from a folder."""

import json
import lzma
import warnings
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import Delaunay

import pggpu as pg

GENERATED = ("fb2", "kron18", "kron15d")
REAL = ("web", "words", "slashdot", "gowalla", "roads")
LARGE = (*GENERATED, *REAL)
ONE_SIDED = tuple(name for name in LARGE if name != "gowalla")  # which has no triangles
USUAL = ("kron18", *REAL)  # for races that take long

_FILES = {
    "fb2": "facebook_edges.csv",
    "web": "large/web-cnr-2000.txt.xz",
    "words": "large/words-gcide.txt.xz",
    "slashdot": "large/soc-slashdot.txt.xz",
    "gowalla": "large/gowalla-checkins.csv.xz",
}
SMALL = {
    "facebook": "facebook_edges.csv",
    "squirrel": "squirrel_edges.csv",
    "wiki-Vote": "wiki-Vote.txt",
    "MIT8": "MIT8.edgelist",
    "power": "power.graph",
    "4elt": "4elt.graph",
    "foodweb": "foodweb-baydry.konect",
    "bio-CE-PG": "bio-CE-PG.el",
}
FILES = _FILES | SMALL
_REHEARSED_LINES, _REHEARSED_VERTICES = 3000, 200


def fresh(g: Any) -> Any:
    """The same arrays, with nothing that an earlier call worked out and left on the graph."""
    if isinstance(g, pg.Bipartite):
        return pg.Bipartite.wrap(g.labels, g.member_labels, g.csr)
    return pg.Graph.wrap(g.labels, g.csr, g.directed)


def numbered(g: pg.Graph) -> pg.Graph:
    """Undirected, unweighted and labelled from 0, as every peer can take it."""
    return pg.Graph.from_edges(*g.edge_ends(), num_vertices=g.num_vertices, device="cpu")


def grid(side: int) -> pg.Graph:
    cells = np.arange(side * side).reshape(side, side)
    sources = np.r_[cells[:-1].ravel(), cells[:, :-1].ravel()]
    targets = np.r_[cells[1:].ravel(), cells[:, 1:].ravel()]
    return pg.Graph.from_edges(sources, targets, device="cpu")


def sites(count: int, size: int) -> pg.Graph:
    """A chain of dense random sites, each joined to the next by two edges."""
    random, (us, vs) = np.random.default_rng(0), np.triu_indices(size, 1)
    firsts, edges = np.nonzero(random.random((count, len(us))) < 0.8)
    links = random.integers(0, size, (2, count - 1, 2)) + size * np.arange(count - 1)[:, None]
    sources = np.r_[size * firsts + us[edges], links[0].ravel()]
    targets = np.r_[size * firsts + vs[edges], links[1].ravel() + size]
    return pg.Graph.from_edges(sources, targets, device="cpu")


def planted_clique(n: int, density: float, size: int) -> pg.Graph:
    """A random graph, in which `size` random vertices are all joined."""
    random, (us, vs) = np.random.default_rng(n), np.triu_indices(n, 1)
    inside = random.permutation(n) < size
    kept = (random.random(len(us)) < density) | (inside[us] & inside[vs])
    return pg.Graph.from_edges(us[kept], vs[kept], device="cpu")


def multipartite(parts: int, size: int) -> pg.Graph:
    us, vs = np.triu_indices(parts * size, 1)
    apart = us % parts != vs % parts
    return pg.Graph.from_edges(us[apart], vs[apart], device="cpu")


def roads(n: int) -> pg.Graph:
    """Half of the short Delaunay edges of random points, which are numbered along strips."""
    random = np.random.default_rng(0)
    points = random.random((n, 2))
    points = points[np.lexsort((points[:, 0], (points[:, 1] * n**0.5).astype(int)))]
    corners = Delaunay(points).simplices
    mesh = pg.Graph.from_edges(corners.ravel(), np.roll(corners, 1, 1).ravel(), device="cpu")
    us, vs = mesh.edges().T
    is_short = np.linalg.norm(points[us] - points[vs], axis=1) <= 4 / n**0.5
    kept = is_short & (random.random(len(us)) < 0.5)
    return numbered(pg.Graph.from_edges(us[kept], vs[kept], device="cpu").largest_component())


class Graphs:
    """A large graph is made once in a run, and saved in `cache` for the other sections."""

    def __init__(self, folder: Path, cache: Path, rehearsal: bool = False) -> None:
        self.folder, self.cache, self.rehearsal = folder, cache, rehearsal

    def size(self, full: Any, tiny: Any) -> Any:
        return tiny if self.rehearsal else full

    @cached_property
    def expected(self) -> dict[str, dict[str, Any]]:
        path = self.folder / "expected.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def has(self, name: str) -> bool:
        file = FILES.get(name)
        if file and not (self.folder / file).exists():
            print(f"{name} is skipped, as there is no {self.folder / file}.", flush=True)
            return False
        return True

    def small(self, *names: str) -> dict[str, pg.Graph]:
        """Public graphs, by their short names or their files'."""
        return {name: self._read_small(SMALL.get(name, name)) for name in filter(self.has, names)}

    def large(self, *names: str, two_sided: bool = False) -> dict[str, Any]:
        """With `two_sided`, gowalla is a Bipartite."""
        graphs = {name: pg.load(self.file(name), device="cpu") for name in filter(self.has, names)}
        if "gowalla" in graphs and not two_sided:
            graphs["gowalla"] = numbered(graphs["gowalla"].to_graph())
        return graphs

    def directed(self, *names: str) -> dict[str, pg.Graph]:
        with warnings.catch_warnings(action="ignore"):  # of dropped loops
            return {name: self._read_large(name, directed=True) for name in filter(self.has, names)}

    def file(self, name: str) -> Path:
        path = self.cache / f"{name}.pggpu"
        if not path.exists():
            with warnings.catch_warnings(action="ignore"):  # of dropped loops and directions
                pg.save(self._make(name), path)
        return path

    def _read_small(self, file: str) -> pg.Graph:
        with warnings.catch_warnings(action="ignore"):
            g = numbered(pg.read_graph(self.folder / file, weights=False, device="cpu"))
        if self.rehearsal:
            g = numbered(g.subgraph(np.argsort(g.degrees)[-_REHEARSED_VERTICES:]))
        return g

    def _make(self, name: str) -> Any:
        if name == "kron18":
            return pg.kronecker_graph(self.size(18, 9), device="cpu")
        if name == "kron15d":
            return pg.kronecker_graph(*self.size((15, 256), (7, 64)), device="cpu")
        if name == "roads":
            return roads(self.size(10**6, 1000))
        if name == "fb2":
            matrix = self._read_small(_FILES[name]).to_scipy()
            return pg.Graph.from_scipy((matrix @ matrix + matrix) > 0, device="cpu")
        g = self._read_large(name, bipartite=name == "gowalla")
        return g if name == "gowalla" else numbered(g)

    def _read_large(self, name: str, **options: Any) -> Any:
        path = self.folder / _FILES[name]
        if self.rehearsal:
            with lzma.open(path) as whole:
                path = self.cache / path.stem
                path.write_bytes(b"".join(islice(whole, _REHEARSED_LINES)))
        return pg.read_graph(path, weights=False, device="cpu", **options)
