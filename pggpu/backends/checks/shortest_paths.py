from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.shortest_paths import Route, Searches
from pggpu.support.ragged import Arcs, Csr


def run(backend: Backend, sample: Sample) -> Results:
    xp, vertices = backend.xp, sample.vertices
    few, many = (Csr(xp.arange(count + 1), vertices[5 : 5 + count]) for count in (1, 3))
    graphs = sample.csr._replace(weights=None), sample.with_lengths
    found = [
        backend.shortest_paths.distances_from(graph, starts, graph)
        for graph in graphs
        for starts in (few, many)
    ]
    yield "distances_from", found
    yield (
        "cutoffs",
        [backend.shortest_paths.distances_from(each, few, each, 2.0) for each in graphs],
    )
    route = Route(5, VERTICES // 2, 0.0, 1 + 2.0**-30)
    paths = [backend.shortest_paths.path_between(Arcs(each, each), route, []) for each in graphs]
    yield "path_between", paths
    searches = Searches(vertices[5:8], vertices[:3], (xp.full(VERTICES, 4.0), vertices % 3), 1.0)
    visits = backend.shortest_paths.run_pruned(sample.with_lengths, searches, 10)
    yield "pruned_searches", xp.sort((visits.vertices * 3 + visits.searches) * 8 + visits.distances)
