"""Counts of the connected shapes of three or four vertices.

Only 4-cycles and 4-cliques are searched for. The other shapes' copies, induced or not, follow from
degrees and from each edge's triangles, and subtracting those that lie inside denser shapes leaves
the induced ones (Ahmed and others, ICDM 2015; Pinar, Seshadhri and Vishal, WWW 2017).
"""

from pggpu.graph import Graph, accepts
from pggpu.patterns.cliques import count_cliques
from pggpu.patterns.squares import count_squares
from pggpu.patterns.triads import triad_census
from pggpu.patterns.triangles import count_in_graph
from pggpu.patterns.whole_sums import VertexSums, dot, pairs_of, total_of
from pggpu.support import checks
from pggpu.support.progress import task


@accepts(Graph, directed="quietly")
def count_motifs(g: Graph, size: int = 4, *, progress: bool = False) -> dict[str, int]:
    """Return how many sets of `size` vertices form each connected shape.

    Shapes are induced: a set counts once, as the shape that all the edges among its vertices make.

    Parameters
    ----------
    g : Graph
        It may be directed if `size` is 3. Its weights are ignored.
    size : {3, 4}
        The number of vertices in a shape.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    dict
        Exact Python integers, which cannot overflow. At size 4 the keys are "star", "path",
        "tailed_triangle", "cycle", "diamond" and "clique". At size 3 they are "path" and
        "triangle". A directed graph gives all 16 triads under the names of NetworkX's
        `triadic_census`, with the three that are not connected: "003", "012" and "102".

    See Also
    --------
    orbit_counts : The same shapes, counted at each vertex.

    Examples
    --------
    A square with a roof:

    >>> house = pg.Graph.from_edges([0, 1, 2, 3, 0, 1], [1, 2, 3, 0, 4, 4])
    >>> pg.count_motifs(house)
    {'star': 0, 'path': 2, 'tailed_triangle': 2, 'cycle': 1, 'diamond': 0, 'clique': 0}
    >>> pg.count_motifs(house, 3)
    {'path': 6, 'triangle': 1}
    """
    if (size := checks.integer("size", size, 3)) > 4:
        raise ValueError(f"size must be 3 or 4, not {size}; count_cliques takes any size")
    if g.directed and size == 4:
        raise ValueError(
            "count_motifs needs an undirected graph at size 4: call to_undirected() first, "
            "or pass size=3 for the directed triads"
        )
    with task("Motifs", progress):
        if size == 4:
            return _of_four(g)
        return triad_census(g) if g.directed else _of_three(g)


def _of_three(g: Graph) -> dict[str, int]:
    degrees, triangles = g.degrees, count_in_graph(g)
    wedges = total_of(g.backend, len(degrees), lambda at: pairs_of(degrees[at]))
    return {"path": wedges - 3 * triangles, "triangle": triangles}


def _of_four(g: Graph) -> dict[str, int]:
    backend, sums = g.backend, VertexSums(g.backend, g.csr)
    degrees, on_edges = sums.degrees, backend.triangles.count_on_edges(g.csr)
    at_vertices = sums.of_edges(on_edges) >> 1
    triangles = total_of(backend, len(degrees), at_vertices.__getitem__) // 3

    # Each shape's copies, less those inside the denser shapes.
    clique = count_cliques(g, 4)
    diamond = total_of(backend, len(on_edges), lambda at: pairs_of(on_edges[at])) - 6 * clique
    cycle = count_squares(backend, g.csr) - diamond - 3 * clique
    tailed = dot(backend, degrees - 2, at_vertices) - 4 * diamond - 12 * clique
    walks = dot(backend, degrees - 1, sums.of_neighbors(degrees) - degrees) // 2
    path = walks - 3 * triangles - 2 * tailed - 4 * cycle - 6 * diamond - 12 * clique
    star = dot(backend, degrees - 2, pairs_of(degrees)) // 3 - tailed - 2 * diamond - 4 * clique
    return {
        "star": star,
        "path": path,
        "tailed_triangle": tailed,
        "cycle": cycle,
        "diamond": diamond,
        "clique": clique,
    }
