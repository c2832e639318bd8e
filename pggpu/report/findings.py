"""What the report says of a graph: exactly where that takes seconds, and otherwise with bounds."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import to_numpy
from pggpu.distances import profiles
from pggpu.distances.arcs import arcs_of
from pggpu.distances.betweenness import betweenness_centrality
from pggpu.distances.formulas import count_bounds, interpolated_quantile
from pggpu.graph import Graph, accepts
from pggpu.patterns.clique_estimates import estimate_cliques
from pggpu.patterns.densest import densest_subgraph
from pggpu.patterns.motifs import count_motifs
from pggpu.patterns.triangles import vertex_triangles, vertex_wedges
from pggpu.similarities.top_pairs import top_pairs
from pggpu.spectral.pagerank import pagerank
from pggpu.structure.communities import communities, modularity
from pggpu.structure.components import component_sizes
from pggpu.structure.cores import core_numbers
from pggpu.support.arithmetic import ratios
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task

CONFIDENCE, QUANTILE = 0.95, 0.9
_REGISTERS = 256
_EXACT_DISTANCES = 1e10  # vertices × edges
_BETWEENNESS_WORK, _FEWEST_SOURCES = 3e8, 64  # sources × edges
_MOTIF_WORK = 2e9  # the lesser degree of each edge's ends, added up
_CLIQUE_ERROR, _DENSITY_ERROR = 0.02, 0.01
_DRAWN_COMMUNITIES = 12
_CONTENDERS = 3  # for each place in a ranking by estimates


class Figure(NamedTuple):
    """An estimate has bounds, and an exact figure has none."""

    value: float
    bounds: tuple[float, float] | None = None


class Ranking(NamedTuple):
    note: str
    rows: list[tuple[Any, Figure]]


class DegreeBin(NamedTuple):
    low: int
    high: int
    vertices: int
    clustering: float  # their mean coefficient


class Community(NamedTuple):
    vertices: int
    inside: float  # the share of its vertices' edges that stay in it
    hub: Any  # its vertex of highest degree


class Communities(NamedTuple):
    figures: dict[str, Figure]
    largest: list[Community]
    links: np.ndarray  # the edges between each two of the largest


class Densest(NamedTuple):
    figures: dict[str, Figure]
    hubs: list[tuple[Any, Figure]]  # its vertices that have the most neighbours in it


@dataclass
class Findings:
    size: dict[str, Figure]
    degrees: list[DegreeBin]
    directed_degrees: dict[str, list[DegreeBin]]  # in and out; empty for an undirected graph
    communities: Communities
    cores: np.ndarray  # the vertices of each core number
    distances: list[Figure]  # the ordered pairs 1, 2, ... hops apart
    effective_diameter: Figure
    clustering: dict[str, Figure]
    motifs: dict[str, Figure]  # of four vertices; only the clique, where the rest cost too much
    triads: dict[str, Figure]  # the connected ones; empty for an undirected graph
    densest: Densest
    central: dict[str, Ranking]
    pairs: list[tuple[Any, Any, int, float]]  # two vertices, common neighbours, Jaccard
    pairs_are_certain: bool


@accepts(Graph, directed=True)
def examine(g: Graph, top: int, seed: int, progress: bool) -> Findings:
    """Weights are ignored. Only distances, centralities and triads follow directions."""
    g = Graph.wrap(g.labels, g.csr._replace(weights=None), g.directed)
    plain, labels = g.to_undirected(), to_numpy(g.vertices)
    with task("Report", progress):
        degrees, triangles = to_numpy(plain.degrees), to_numpy(vertex_triangles(plain))
        wedges = to_numpy(vertex_wedges(plain)).astype(np.float64)
        coefficients = ratios(np, triangles, wedges)
        distances, effective_diameter, harmonic = _distances(g, labels, top, seed)
        ranks = to_numpy(pagerank(g))
        size, cores = _size(g, degrees, component_sizes(plain)), to_numpy(core_numbers(plain))
        groups, between = (
            _communities(plain, labels, degrees, seed),
            _betweenness(g, labels, top, seed),
        )
        best = top_pairs(plain, top, seed=seed)
        common = to_numpy(best.scores).astype(int)
        us, vs = map(to_numpy, plain.labels.locate_pairs(best.pairs))
        # `similarity` would count these again, and compile a large kernel for a few pairs.
        scores = common, common / (degrees[us] + degrees[vs] - common)
        return Findings(
            size=size,
            degrees=_degree_bins(degrees, coefficients),
            directed_degrees={
                name: _degree_bins(to_numpy(each), coefficients)
                for name, each in (("In", g.in_degrees), ("Out", g.out_degrees))
                if g.directed
            },
            communities=groups,
            cores=np.bincount(cores),
            distances=distances,
            effective_diameter=effective_diameter,
            clustering={
                "Triangles": Figure(int(triangles.sum()) // 3),
                "Transitivity": Figure(triangles.sum() / max(wedges.sum(), 1)),
                "Mean coefficient": Figure(coefficients.sum() / max(len(degrees), 1)),
            },
            motifs=_motifs(plain, degrees, seed),
            triads=_triads(g),
            densest=_densest(plain, top),
            central={
                "Degree": Ranking("Exact.", _highest(labels, top, degrees)),
                "PageRank": Ranking("Exact, with damping 0.85.", _highest(labels, top, ranks)),
                "Harmonic centrality": harmonic,
                "Betweenness": between,
            },
            pairs=list(
                zip(*to_numpy(best.pairs).T.tolist(), *(s.tolist() for s in scores), strict=True)
            ),
            pairs_are_certain=best.method == "exact",
        )


def _size(g: Graph, degrees: np.ndarray, sizes: np.ndarray) -> dict[str, Figure]:
    facts = {
        "Vertices": g.num_vertices,
        "Edges": g.num_edges,
        "Components": len(sizes),
        "Largest component": int(sizes.max(initial=0)),
        "Mean degree": degrees.sum() / max(len(degrees), 1),
        "Highest degree": int(degrees.max(initial=0)),
    }
    return {name: Figure(value) for name, value in facts.items()}


def _degree_bins(degrees: np.ndarray, coefficients: np.ndarray) -> list[DegreeBin]:
    """Bins are 0, 1, 2 to 3, 4 to 7 and so on."""
    bins = np.frexp(degrees)[1]
    sizes, sums = np.bincount(bins), np.bincount(bins, coefficients)
    return [
        DegreeBin(2**i // 2, 2**i - 1, int(sizes[i]), float(sums[i] / max(sizes[i], 1)))
        for i in range(bins.min(initial=len(sizes)), len(sizes))
    ]


def _communities(g: Graph, labels: np.ndarray, degrees: np.ndarray, seed: int) -> Communities:
    if g.num_edges == 0:
        return Communities({}, [], np.zeros((0, 0)))
    groups = to_numpy(communities(g, seed=seed))
    sizes, volumes = np.bincount(groups), np.bincount(groups, degrees)
    shown = np.argsort(-sizes, kind="stable")[: min(_DRAWN_COMMUNITIES, np.count_nonzero(volumes))]
    places, side = np.full(len(sizes), len(shown)), len(shown) + 1  # the last stands for the rest
    places[shown] = np.arange(len(shown))
    us, vs = (places[groups[to_numpy(end)]] for end in g.edge_ends())
    links = np.bincount(us * side + vs, minlength=side * side).reshape(side, side)[:-1, :-1]
    links = links + links.T
    largest = [
        Community(
            int(sizes[group]),
            links[i, i] / max(volumes[group], 1),
            labels.item((degrees * (groups == group)).argmax()),
        )
        for i, group in enumerate(shown)
    ]
    figures = {
        "Communities": Figure(int(np.count_nonzero(volumes))),
        "Modularity": Figure(modularity(g, groups)),
    }
    return Communities(figures, largest, links)


def _motifs(g: Graph, degrees: np.ndarray, seed: int) -> dict[str, Figure]:
    if np.minimum(*(degrees[to_numpy(end)] for end in g.edge_ends())).sum() <= _MOTIF_WORK:
        return {name: Figure(count) for name, count in count_motifs(g).items()}
    found = estimate_cliques(g, 4, error=_CLIQUE_ERROR, confidence=CONFIDENCE, seed=seed)
    return {"clique": Figure(found.value, None if found.exact else (found.low, found.high))}


def _triads(g: Graph) -> dict[str, Figure]:
    counts = count_motifs(g, 3) if g.directed else {}
    return {name: Figure(counts[name]) for name in counts if name not in ("003", "012", "102")}


def _densest(g: Graph, top: int) -> Densest:
    if g.num_edges == 0:
        return Densest({}, [])
    vertices, density, bound = densest_subgraph(g, error=_DENSITY_ERROR)
    part = g.subgraph(vertices)
    scale = 10 ** max(2 - math.floor(math.log10(bound)), 0)  # the page shows three digits
    figures = {
        "Its vertices": Figure(part.num_vertices),
        "Its edges": Figure(part.num_edges),
        "Edges per vertex": Figure(density),
        "No part exceeds": Figure(math.ceil(bound * scale) / scale),
    }
    return Densest(figures, _highest(to_numpy(part.vertices), top, to_numpy(part.degrees)))


def _highest(
    labels: np.ndarray, top: int, values: np.ndarray, *bounds: np.ndarray
) -> list[tuple[Any, Figure]]:
    return [
        (labels.item(i), Figure(values.item(i), (bounds[0][i], bounds[1][i]) if bounds else None))
        for i in np.argsort(-values, kind="stable")[:top]
    ]


def _distances(
    g: Graph, labels: np.ndarray, top: int, seed: int
) -> tuple[list[Figure], Figure, Ranking]:
    backend, arcs = g.backend, arcs_of(g)
    if g.num_vertices * g.num_edges <= _EXACT_DISTANCES:
        _, _, harmonic, counts = map(to_numpy, profiles.exact_profile(backend, arcs))
        figures = [Figure(int(count)) for count in counts[1:]]
        ranking = Ranking("Exact.", _highest(labels, top, harmonic))
        return figures, Figure(interpolated_quantile(counts, QUANTILE)), ranking

    profile = profiles.hyperball_profile(backend, arcs, _REGISTERS, seed)
    counts, z = to_numpy(profile.pairs), normal_quantile(CONFIDENCE)
    error = profiles.COUNTER_ERROR / math.sqrt(_REGISTERS)
    backward = counts
    if g.directed:
        reverse = profiles.hyperball_profile(backend, arcs.reversed(), _REGISTERS, seed)
        backward = to_numpy(reverse.pairs)
    low, high = count_bounds(np, counts, backward, error, z, from_zero=True)
    figures = [Figure(arcs.forward.num_arcs)]
    figures += [Figure(counts[i], (low[i], high[i])) for i in range(2, len(counts))]
    # A ball shares its error with the whole. Only what the rest adds can move the quantile.
    doubt = z * error * QUANTILE * math.sqrt(1 - QUANTILE**2)
    value, least, most = (interpolated_quantile(counts, QUANTILE + d) for d in (0, -doubt, doubt))

    contenders = np.argsort(-to_numpy(profile.harmonic), kind="stable")[: _CONTENDERS * top]
    rows = profiles.all_distances(backend, arcs.reversed(), backend.asarray(contenders))
    exact = np.concatenate([to_numpy(ratios(backend.xp, 1.0, each).sum(axis=1)) for each in rows])
    note = "Exact values, of the vertices that HyperBall estimated highest."
    return (
        figures,
        Figure(value, (least, most)),
        Ranking(note, _highest(labels[contenders], top, exact)),
    )


def _betweenness(g: Graph, labels: np.ndarray, top: int, seed: int) -> Ranking:
    sources = max(int(_BETWEENNESS_WORK / max(g.num_edges, 1)), _FEWEST_SOURCES)
    if sources >= g.num_vertices:
        return Ranking("Exact.", _highest(labels, top, to_numpy(betweenness_centrality(g))))
    found = betweenness_centrality(g, sources, intervals=True, confidence=CONFIDENCE, seed=seed)
    note = f"Estimated from {sources:,} random sources."
    return Ranking(note, _highest(labels, top, *map(to_numpy, found)))
