"""What every public function's first argument is called, and what its errors say."""

import inspect

import numpy as np
import pytest

import pggpu as pg
from docs import tables

ACCEPTING = [name for name in pg.__all__ if hasattr(getattr(pg, name), "accepted")]
KITE = [0, 1, 2, 2], [1, 2, 0, 3]


@pytest.mark.parametrize("path", tables.WRITERS)
def test_generated_lists_are_current(path):
    assert (tables.ROOT / path).read_text("utf-8") == tables.written(path), "run make tables"


@pytest.mark.parametrize("name", sorted(set(ACCEPTING) - {"save"}))
def test_the_first_argument_has_the_manuals_name(name):
    function = getattr(pg, name)
    kinds = set(function.accepted.kinds)
    expected = "source" if kinds - {pg.Graph, pg.Bipartite} else "g" if pg.Graph in kinds else "b"
    assert next(iter(inspect.signature(function).parameters)) == expected


@pytest.mark.parametrize("name", ACCEPTING)
def test_a_refusal_names_the_function(name):
    function = getattr(pg, name)
    with pytest.raises(TypeError, match=f"^{name} needs a pggpu"):
        function([(0, 1)])
    if function.accepted.directed is False and pg.Graph in function.accepted.kinds:
        with pytest.raises(ValueError, match=f"^{name} needs an undirected graph"):
            function(pg.Graph.from_edges(*KITE, directed=True))


@pytest.mark.parametrize(
    ("name", "old", "more"),
    [
        ("vertex_triangles", "g", {}),
        ("clustering_coefficient", "g", {}),
        ("pair_features", "g", {"pairs": [(0, 3)]}),
        ("similarity_stream", "sketch", {"edge_batches_or_path": [[(0, 3)]]}),
    ],
)
def test_released_names_of_the_first_argument(name, old, more):
    g, function = pg.Graph.from_edges(*KITE, device="cpu"), getattr(pg, name)
    expected = list(function(g, **more))
    np.testing.assert_equal(list(function(source=g, **more)), expected)
    np.testing.assert_equal(list(function(**{old: g}, **more)), expected)
    with pytest.raises(TypeError, match=rf"\b{old}\b"):
        function(source=g, **{old: g}, **more)
    with pytest.raises(TypeError, match="missing"):
        function(**more)


def test_an_inner_function_is_never_named():
    streamed = pg.sketch_stream([np.transpose(KITE)], device="cpu")
    for name in ("clustering_coefficient", "vertex_triangles", "similarity"):
        with pytest.raises(ValueError, match=f"^(in )?{name}\\b"):
            getattr(pg, name)(streamed)


def test_calls_from_a_users_generator_are_the_users():
    def batches():
        yield pg.count_triangles([1])

    with pytest.raises(TypeError, match=r"^count_triangles needs"):
        pg.jarvis_patrick(pg.Graph.from_edges(*KITE, device="cpu"), 1, edges=batches())
