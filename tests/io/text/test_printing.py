"""Large tables are printed by a kernel, which must give the very bytes that Python gives."""

import io
import json

import numpy as np
import pytest

import pggpu as pg
from pggpu.io.formats import metis
from pggpu.io.results import write_object, write_table
from pggpu.io.text import printing


@pytest.fixture(params=["python", "kernel"])
def each_printer(request, monkeypatch):
    monkeypatch.setattr(printing, "_FEW_CELLS", 0 if request.param == "kernel" else 10**9)
    monkeypatch.setattr(printing, "_BATCH_ROWS", 1000)


def printed(*columns, **options):
    printing.write_lines(file := io.BytesIO(), columns, **options)
    return file.getvalue().decode()


def awkward_floats():
    random = np.random.default_rng(0)
    round_ones = np.r_[2.0 ** np.arange(-1074, 1024), [float(f"1e{i}") for i in range(-323, 309)]]
    return np.r_[
        [0.0, -0.0, np.inf, -np.inf, np.nan, np.finfo(float).max, 2.0**53 + 2, 9.5e15],
        round_ones,
        np.nextafter(round_ones, 0),
        -np.nextafter(round_ones, np.inf),
        np.arange(2000).view(np.float64),
        random.integers(0, 2**64, 60_000, np.uint64).view(np.float64),
        random.integers(1, 1000, 20_000) / random.integers(1, 1000, 20_000),
        random.integers(-9999, 9999, 20_000) * 10.0 ** random.integers(-9, 20, 20_000),
    ]


@pytest.mark.usefixtures("each_printer")
def test_floats_read_as_repr_gives_them():
    floats = awkward_floats()
    assert printed(floats).splitlines() == list(map(repr, floats.tolist()))


@pytest.mark.usefixtures("each_printer")
def test_every_kind_of_column():
    tens = 10 ** np.arange(19)
    integers = np.r_[tens, tens - 1, -tens, 2**63 - 1, -(2**63)]
    columns = [
        integers,
        integers.astype(np.int32)[::-1],
        integers.astype(np.uint64),
        integers.astype(np.float32),
        integers > 5,
        np.array([int(each) ** 2 for each in integers], object),
        np.array(["é%s" * (i % 4) * 30 for i in range(len(integers))], object),
    ]
    rows = zip(*(column.tolist() for column in columns), strict=True)
    assert printed(*columns, gap="%") == "".join("%".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.usefixtures("each_printer")
@pytest.mark.parametrize("count", [0, 1, 2500])
def test_json_reads_back(count, tmp_path):
    names = np.array([f'"{i % 7}"\n' for i in range(count)], object)
    table = {"vertex": names, "far": np.where(np.arange(count) % 3, 0.1, np.inf)}
    lists = {"vertex": names.tolist(), "far": [0.1 if i % 3 else None for i in range(count)]}
    records = [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]

    write_object(file := io.BytesIO(), {"rows": count} | table)
    assert file.getvalue().decode() == json.dumps({"rows": count} | lists) + "\n"
    parts = [{name: column[:0] for name, column in table.items()}, table, table]
    write_table(parts, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == 2 * records
    write_table(parts, tmp_path / "a.jsonl")
    assert list(map(json.loads, (tmp_path / "a.jsonl").read_text().splitlines())) == 2 * records


@pytest.mark.usefixtures("each_printer")
@pytest.mark.parametrize("weighted", [False, True])
def test_metis_in_batches_with_lone_vertices_anywhere(weighted, monkeypatch):
    monkeypatch.setattr(metis, "_BATCH_ARCS", 7)
    random = np.random.default_rng(0)
    us, vs = np.r_[[5] * 20, random.integers(2, 90, 30)], np.arange(40, 90)
    weights = random.integers(1, 40, 50) / 2 if weighted else None
    g = pg.Graph.from_edges(us, vs, weights, num_vertices=93, device="cpu")
    metis.write(file := io.BytesIO(), g.csr)
    cell = "{} {:g}" if weighted else "{}"
    rows = (
        " ".join(cell.format(v + 1, row[v]) for v in np.flatnonzero(row))
        for row in g.to_scipy().toarray()
    )
    assert file.getvalue().decode().split("\n")[1:] == [*rows, ""]
