"""Cliques, motifs and dense subgraphs: against peers, or against our own simpler jobs."""

from collections.abc import Iterator
from functools import partial
from math import comb

import igraph
import networkit
import numpy as np

import pggpu as pg
from bench.figures import Figure, Table
from bench.graphs import multipartite, planted_clique
from bench.measure import Bench, in_networkit, on
from bench.stopwatch import Job, race

_PEER_SECONDS = 20


def _social(bench: Bench) -> dict[str, pg.Graph]:
    return bench.small("MIT8") | bench.large("slashdot")


def _in_igraph(method: str, g: pg.Graph) -> Job:
    return getattr(igraph.Graph(g.num_vertices, np.transpose(g.edge_ends()), g.directed), method)


def _orca(g: pg.Graph) -> Job:
    from orbit_count._orca import motif_counts  # without the wrapper's slow conversion

    return partial(motif_counts, "node", 4, g.num_vertices, g.edges().astype(int))


def large_cliques(bench: Bench) -> Iterator[Figure]:
    table = Table("Estimates within 1%, beside the exact count of 4-cliques")
    for name, g in bench.large("words", "fb2", "kron18").items():
        for k in (8, 12):
            estimate, row = partial(pg.estimate_cliques, k=k), f"{name}, k = {k}"
            found, _ = estimate(g), pg.count_cliques(g)  # which compiles both
            ours, fours = race(on(g, estimate), on(g, pg.count_cliques), seconds=2)
            half = 100 * (found.high - found.value) / max(found.value, 1)
            yield table.cell(row, "Cliques", f"{found.value:.3g}")
            yield table.cell(row, "Half-width", half, "%", at_most=1)
            yield table.cell(row, "Time", ours, " s")
            yield table.cell(row, "4-cliques", fours, " s")
            yield table.cell(row, "Multiple", ours / fours, "×", at_most=2)


def clique_coverage(bench: Bench) -> Iterator[Figure]:
    table = Table("Sampled cliques, over 200 seeds")
    n, parts = bench.size((300, 20), (40, 12))
    graphs = _social(bench) | bench.large("web") | {"a hidden clique": planted_clique(n, 0.5, 30)}
    cases = [(name, g, k, pg.count_cliques(g, k)) for name, g in graphs.items() for k in (8, 12)]
    cases.append(("multipartite", multipartite(parts, 5), 12, comb(parts, 12) * 5**12))
    for name, g, k, truth in cases:
        seeds, row = range(bench.size(200, 2)), f"{name}, k = {k}"
        found = [pg.estimate_cliques(g, k, "sampling", seed=seed) for seed in seeds]
        share = 100 * np.mean([each.low <= truth <= each.high for each in found])
        worst = max(abs(each.value - truth) for each in found) / max(truth, 1)
        yield table.cell(row, "The 95% interval held", share, "%", at_least=90)
        yield table.cell(row, "Worst error", 100 * worst, "%")


def maximal_cliques(bench: Bench) -> Iterator[Figure]:
    listing, largest = Table("Maximal cliques"), Table("A largest clique")
    lister = {"NetworKit": in_networkit(networkit.clique.MaximalCliques)}
    finder = {"NetworKit": in_networkit(networkit.clique.MaximalCliques, True)}

    def count(g: pg.Graph) -> int:
        return sum(map(len, pg.maximal_cliques(g, min_size=1)))

    for name, g in _social(bench).items():
        total = count(g)

        def has_all(theirs: networkit.clique.MaximalCliques, total: int = total) -> bool:
            return len(theirs.getCliques()) == total

        yield from bench.compare(listing, name, g, count, lister, 10, _PEER_SECONDS, has_all)
    for name, g in (_social(bench) | bench.large("web")).items():
        size = len(pg.maximum_clique(g))

        def is_as_large(theirs: networkit.clique.MaximalCliques, size: int = size) -> bool:
            return len(theirs.getCliques()[0]) == size

        yield from bench.compare(largest, name, g, pg.maximum_clique, finder, agrees=is_as_large)


def motifs(bench: Bench) -> Iterator[Figure]:
    table = Table("Motifs of four vertices, beside 4-cliques and Jaccard together")
    for name, g in (_social(bench) | bench.large("web", "words")).items():
        pg.count_motifs(g)  # compiles
        jobs = (on(g, job) for job in (pg.count_motifs, pg.count_cliques, pg.similarity))
        ours, *parts = race(*jobs)
        most = 3 if name in ("MIT8", "slashdot") else None
        yield table.cell(name, "Motifs", ours, " s")
        yield table.cell(name, "Those two", sum(parts), " s")
        yield table.cell(name, "Multiple", ours / sum(parts), "×", at_most=most)

    table, peers = Table("Orbits"), {"ORCA": _orca}
    for name, g in _social(bench).items():
        agrees = partial(np.array_equal, pg.orbit_counts(g).astype(np.int32))  # ORCA's wrap round
        yield from bench.compare(table, name, g, pg.orbit_counts, peers, 20, _PEER_SECONDS, agrees)

    table, peers = Table("Triads"), {"igraph": partial(_in_igraph, "triad_census")}
    triads = partial(pg.count_motifs, size=3)
    for name, g in bench.directed("slashdot", "web").items():
        counts = triads(g)

        def has_same_triangles(theirs: igraph.TriadCensus, counts: dict = counts) -> bool:
            return all(theirs[kind] == counts[kind] for kind in ("030T", "030C", "210", "300"))

        yield from bench.compare(
            table, name, g, triads, peers, 10, _PEER_SECONDS, has_same_triangles
        )


def densest(bench: Bench) -> Iterator[Figure]:
    table = Table("The densest subgraph, beside core numbers")
    for name, g in bench.large("web", "words", "slashdot", "roads").items():
        vertices, density, bound = pg.densest_subgraph(g)
        ours, cores = race(on(g, pg.densest_subgraph), on(g, pg.core_numbers))
        yield table.cell(name, "Vertices", len(vertices))
        yield table.cell(name, "Proved within", 100 * (bound / density - 1), "%", at_most=1)
        yield table.cell(name, "Time", ours, " s")
        yield table.cell(name, "Cores", cores, " s")
        yield table.cell(
            name, "Multiple", ours / cores, "×", at_most=None if name == "roads" else 30
        )
