import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend, to_numpy
from pggpu.graph import labels
from pggpu.graph.labels import number_labels

LEAST, GREATEST = -(2**63), 2**63 - 1


def hashes(rng, n):
    return rng.integers(LEAST, GREATEST, n, endpoint=True)


def around(rng, centers, width, n):
    return rng.choice(centers, n) + rng.integers(0, width, n)


KINDS = {
    "hashes": hashes,
    "a few hashes, repeated": lambda rng, n: rng.choice(hashes(rng, 40), n),
    "timestamps": lambda rng, n: 17 * 10**17 + rng.integers(0, 10**15, n),
    "snowflakes": lambda rng, n: around(rng, rng.integers(0, 2**41, n // 4 + 1) << 22, 2**12, n),
    "multiples of 2**32": lambda rng, n: rng.integers(-(2**31), 2**31, n) << 32,
    "two far clusters": lambda rng, n: around(rng, [-(2**62), 2**62], 4 * n, n),
    "both extremes": lambda rng, n: around(rng, [LEAST, GREATEST - 8], 9, n),
    "long runs and short": lambda rng, n: around(rng, [*hashes(rng, 300), *[7] * 300], 999, n),
    "falling": lambda rng, n: np.sort(hashes(rng, n))[::-1],
    "int32": lambda rng, n: rng.integers(-(2**31), 2**31, n, np.int32),
}


def check_numbering(columns, device):
    backend = get_backend(device)
    values, positions = np.unique(np.concatenate(columns), return_inverse=True)
    with backend.activate():
        given = [backend.asarray(column.copy()) for column in columns]
        found, numbered = number_labels(backend, *given)
        assert np.array_equal(to_numpy(found.all()), values)
        assert [(len(c), c.dtype) for c in numbered] == [(len(c), np.int32) for c in columns]
        assert np.array_equal(np.concatenate([to_numpy(c) for c in numbered]), positions)
        assert all(map(np.array_equal, map(to_numpy, given), columns))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [50, 40_000])
def test_sparse_labels_are_numbered_in_order(kind, count, device):
    values = KINDS[kind](np.random.default_rng(0), count)
    check_numbering([values], device)
    check_numbering([values[:9], values[:0], values[9:]], device)


@pytest.mark.parametrize("kind", KINDS)
def test_labels_that_mostly_repeat_are_numbered_alike(kind, device, monkeypatch):
    monkeypatch.setattr(labels, "_MANY_LABELS", 0)
    monkeypatch.delattr(labels, "_number_by_sorting")
    rng = np.random.default_rng(0)
    values = KINDS[kind](rng, 300)
    check_numbering([rng.choice(values[:50], 5000), values[:0], values], device)


def test_columns_may_differ_in_width(device):
    rng = np.random.default_rng(0)
    check_numbering([KINDS["int32"](rng, 5000), hashes(rng, 5000)], device)


@pytest.mark.parametrize(
    ("kind", "most"), [("hashes", 22), ("two far clusters", 24), ("a few hashes, repeated", 11)]
)
def test_numbering_takes_few_bytes_a_label(kind, most):
    backend, values = get_backend("cpu"), KINDS[kind](np.random.default_rng(0), 2**21)
    number_labels(backend, values)  # loads any kernels
    tracemalloc.start()
    try:
        number_labels(backend, values)
        assert tracemalloc.get_traced_memory()[1] < most * len(values)
    finally:
        tracemalloc.stop()


def test_a_few_labels_load_no_kernel():
    code = """
import sys, numpy as np
from pggpu.backends import get_backend
from pggpu.graph.labels import number_labels
number_labels(get_backend("cpu"), np.arange(50) << 40)[0].locate([0], "vertices")
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("count", [10, 6000, 20_000])
def test_large_labels_are_found_however_many_are_asked_for(count, device):
    rng = np.random.default_rng(0)
    names = hashes(rng, 5000)
    b = pg.Bipartite.from_edges(names, np.zeros(5000, int), device=device)
    wanted = rng.choice(names, (count // 2, 2))
    with b.backend.activate():
        assert np.array_equal(np.sort(names)[to_numpy(b.labels.locate(wanted, "pairs"))], wanted)
        wanted[3] = GREATEST, LEAST
        with pytest.raises(ValueError, match=f"^{GREATEST} in pairs"):
            b.labels.locate(wanted, "pairs")
