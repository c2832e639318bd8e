"""The kinds "onehash" and "bottom_k" stand for each other."""

import numpy as np
import pytest

import pggpu as pg
from pggpu.cli import main


def test_in_python():
    g = pg.kronecker_graph(6, device="cpu")
    for make in (
        lambda kind: pg.sketch(g, kind, size=32),
        lambda kind: pg.sketch_stream([g.edges()], kind),
    ):
        ours, usual = make("bottom_k"), make("onehash")
        assert ours.kind == "onehash"
        np.testing.assert_array_equal(
            pg.similarity(ours, g.edges()), pg.similarity(usual, g.edges())
        )
    assert pg.sketch_size("bottom_k", 0.1, degree=9) == 9
    assert pg.estimate_triangles(g, "bottom_k") == pg.estimate_triangles(g, "onehash")
    assert pg.estimate_cliques(g, 4, "bottom_k") == pg.estimate_cliques(g, 4, "onehash")
    assert pg.reachability_sketch(g, kind="onehash").kind == "bottom_k"


@pytest.mark.parametrize(
    "command", ["similarity --size 32 --sketch", "triangles --method", "reach --kind"]
)
def test_in_commands(command, tmp_path, capsys):
    pg.write_graph(
        pg.kronecker_graph(5, device="cpu").largest_component(), path := str(tmp_path / "edges.csv")
    )
    name, *flags = command.split()

    def printed(kind):
        assert main([name, path, *flags, kind]) == 0
        return capsys.readouterr().out

    assert printed("bottom_k") == printed("onehash") != ""
