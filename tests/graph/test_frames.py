from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pggpu as pg
from tests.graphs import contents, listed, needs_torch

PAYMENTS = {
    "payer": ["b", "a", "b"],
    "payee": ["c", "b", "d"],
    "amount": [Decimal("1.50"), Decimal("2.00"), Decimal("0.25")],
}
EXPECTED = ["a", "b", "c", "d", "z"], [["a", "b"], ["b", "c"], ["b", "d"]], [2, 1.5, 0.25], True
MAKERS = {"pandas": pd.DataFrame, "polars": pl.DataFrame, "pyarrow": pa.table}


@pytest.mark.parametrize(
    "frame",
    [
        *(make(PAYMENTS) for make in (*MAKERS.values(), pl.LazyFrame)),
        pd.DataFrame(PAYMENTS, index=[5, 5, 1]).astype(
            {"payer": "category", "payee": "string", "amount": "Float64"}
        ),
        pa.table(PAYMENTS).to_pandas(types_mapper=pd.ArrowDtype),
        pl.DataFrame(PAYMENTS).cast(
            {"payer": pl.Categorical, "payee": pl.Enum(["d", "c", "b", "unused"])}
        ),
        pa.table(PAYMENTS | {"payer": pa.array(PAYMENTS["payer"]).dictionary_encode()}),
    ],
)
def test_tables_of_any_library_and_type(frame, device):
    g = pg.Graph.from_frame(
        frame, "payer", "payee", "amount", vertices=["z", "a"], directed=True, device=device
    )
    assert contents(g) == EXPECTED
    assert (
        listed(pg.Bipartite.from_frame(frame, "payer", "payee", device=device).edges())
        == EXPECTED[1]
    )


@pytest.mark.parametrize("make", MAKERS.values())
@pytest.mark.parametrize("targets", [[2**60 + 1, None, 3], [Decimal(2**60 + 1), None, Decimal(3)]])
def test_a_missing_end_is_refused_by_row_or_dropped(make, targets):
    frame = make(
        {
            "source": [1, 1, 2],
            "target": pd.array(targets, "Int64")
            if make is pd.DataFrame and type(targets[0]) is int
            else targets,
        }
    )
    with pytest.raises(ValueError, match="'target' is missing in row 1"):
        pg.Graph.from_frame(frame)
    assert listed(pg.Graph.from_frame(frame, drop_missing=True).edges()) == [[1, 2**60 + 1], [2, 3]]


def test_refusals():
    frame = pl.DataFrame({"a": [1.0, 2.5], "b": [1, 2], "w": [1.0, np.nan], "c": [3, 4]})
    for names, cause in [
        ("ab", "2.5"),
        ("bcw", "'w' is missing in row 1"),
        ("bx", "no column 'x'"),
        ("bb", "different"),
    ]:
        with pytest.raises(ValueError, match=cause):
            pg.Graph.from_frame(frame, *names)
    with pytest.raises(TypeError, match="not a dict"):
        pg.Graph.from_frame(PAYMENTS)


@pytest.mark.parametrize("library", [None, *MAKERS])
def test_tables_come_out(library, device):
    g = pg.Graph.from_frame(pa.table(PAYMENTS), "payer", "payee", "amount", device=device)
    frame, table = g.to_frame(library), pg.vertex_table(g, degree=g.degrees, library=library)
    assert type(frame).__module__.startswith(library or "pandas")
    assert contents(pg.Graph.from_frame(frame, weights="weight", device=device)) == contents(g)
    assert pa.table(table).to_pydict() == {"vertex": ["a", "b", "c", "d"], "degree": [1, 3, 1, 1]}
    assert len(g.subgraph([]).to_frame(library)) == 0
    with pytest.raises(ValueError, match=r"short must have shape \(4,\)"):
        pg.vertex_table(g, short=[1])


def test_weights_may_be_a_column(device):
    assert listed(
        pg.Graph.from_edges([0, 1], [1, 2], np.array([[3.0], [4.0]]), device=device).weights
    ) == [3, 4]


@pytest.mark.filterwarnings("ignore:Sparse")
@pytest.mark.parametrize("layout", ["coo", "csr", "csc"])
def test_sparse_tensors(layout):
    torch = needs_torch()
    dense = torch.tensor([[0, 2.0, 0], [2, 0, 1], [0, 1, 0]], requires_grad=True)
    sparse = getattr(dense, f"to_sparse_{layout}")()
    assert contents(pg.Graph.from_scipy(sparse, device="cpu")) == (
        [0, 1, 2],
        [[0, 1], [1, 2]],
        [2, 1],
        False,
    )
    assert pg.Bipartite.from_scipy((dense[:2] > 0).to_sparse(), device="cpu").weights is None
    assert pg.knn_graph(sparse, 1, device="cpu").num_edges == 2


def test_masks_from_tables():
    g = pg.Graph.from_frame(pd.DataFrame(PAYMENTS), "payer", "payee", "amount", device="cpu")
    with pytest.warns(pg.GraphWarning, match="sort_index"):
        g.edge_subgraph(g.to_frame().sort_values("weight").weight > 1)
    with pytest.warns(pg.GraphWarning, match="sort_index"):
        g.subgraph(pg.vertex_table(g, d=g.degrees).sort_values("d").d > 1)
    marks = [True, True, False, False]
    for mask in (
        pa.array(marks),
        pl.Series(marks),
        pd.Series(marks, dtype="bool[pyarrow]"),
        tuple(marks),
    ):
        assert listed(g.subgraph(mask).edges()) == [["a", "b"]]


@pytest.mark.parametrize("library", MAKERS)
def test_labels_of_64_bits_come_out(library):
    g = pg.Graph.from_edges([2**63 + 1], [1], device="cpu")
    assert contents(pg.Graph.from_frame(g.to_frame(library))) == contents(g)
