"""The triad census: how many sets of three vertices a directed graph joins in each of 16 ways.

A class is named by its numbers of mutual, one-way and absent pairs, and by a letter where those
leave a choice. Only triangles need a search. The other classes follow from each vertex's numbers
of one-way successors, one-way predecessors and mutual neighbours (Moody's formulas).
"""

from math import comb

import numpy as np

from pggpu.graph import Graph
from pggpu.graph.resident import on_own_device
from pggpu.graph.rows import keep_arcs, stacked, transposed
from pggpu.patterns.triangles import count_in
from pggpu.patterns.whole_sums import total_of
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

TRIADS = (
    *("003", "012", "102", "021D", "021U", "021C", "111D", "111U"),
    *("030T", "030C", "201", "120D", "120U", "120C", "210", "300"),
)


@on_own_device
def triad_census(g: Graph) -> dict[str, int]:
    """Count the triads of a directed graph, under NetworkX's names and in its order."""
    backend, n, arcs = g.backend, g.num_vertices, g.csr._replace(weights=None)
    is_mutual = backend.nearest.find_arcs(arcs, arcs.indices, backend.csr.arc_sources(arcs)) >= 0
    mutual, onward = keep_arcs(backend, arcs, is_mutual), keep_arcs(backend, arcs, ~is_mutual)
    back = transposed(backend, onward)
    found = _triangles(g, onward, back, mutual)

    # Two pairs that meet at a vertex are an open triad, unless they are a corner of a triangle.
    outs, ins, mutuals = (csr.row_sizes() for csr in (onward, back, mutual))
    found["021D"] = _total(g, outs * (outs - 1)) // 2 - found["030T"] - found["120D"]
    found["021U"] = _total(g, ins * (ins - 1)) // 2 - found["030T"] - found["120U"]
    found["021C"] = _total(g, outs * ins) - found["030T"] - 3 * found["030C"] - found["120C"]
    found["111D"] = _total(g, mutuals * ins) - 2 * found["120D"] - found["120C"] - found["210"]
    found["111U"] = _total(g, mutuals * outs) - 2 * found["120U"] - found["120C"] - found["210"]
    found["201"] = _total(g, mutuals * (mutuals - 1)) // 2 - found["210"] - 3 * found["300"]

    # A pair is in n − 2 triads, and is alone in those that are not counted yet.
    for name, digit, pairs in (("102", 0, mutual.num_arcs // 2), ("012", 1, onward.num_arcs)):
        found[name] = pairs * (n - 2) - sum(int(key[digit]) * found[key] for key in found)
    found["003"] = comb(n, 3) - sum(found.values())
    return {name: found[name] for name in TRIADS}


def _triangles(g: Graph, onward: Csr, back: Csr, mutual: Csr) -> dict[str, int]:
    """Count each kind from one of its sides, as the neighbours of some kind that the ends share."""
    backend, n = g.backend, g.num_vertices

    def common(csr: Csr, us: Array, vs: Array) -> int:
        return _total(g, backend.intersect.count_common(csr, us, vs).astype(np.int64))

    one_way = backend.csr.arc_sources(onward), onward.indices
    two_way = backend.subgraphs.edge_ends(mutual)
    both = stacked(backend, onward, back)
    return {
        "030T": common(onward, *one_way),
        "030C": common(both, one_way[0] + n, one_way[1]) // 3,
        "120D": common(back, *two_way),
        "120U": common(onward, *two_way),
        "120C": common(both, backend.csr.arc_sources(mutual), mutual.indices + n),
        "210": common(mutual, *one_way),
        "300": count_in(backend, mutual),
    }


def _total(g: Graph, counts: Array) -> int:
    return total_of(g.backend, len(counts), counts.__getitem__)
