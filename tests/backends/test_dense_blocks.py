"""The primitives behind the eigenvectors, against NumPy and SciPy."""

import numpy as np
import pytest
import scipy.sparse

import pggpu as pg
from pggpu.backends import get_backend, to_numpy
from pggpu.backends.checks.sample import VERTICES, Sample
from pggpu.backends.contracts.chebyshev import Recurrence


@pytest.mark.parametrize("rows", [1, 37, 5003])
def test_products_with_a_tall_basis(rows, device):
    backend, random = get_backend(device), np.random.default_rng(0)
    hosted = [random.normal(size=(rows, width)) for width in (32, 8, 16)]
    table, weights, matrix = np.hstack(hosted), random.random(rows), random.normal(size=(56, 24))
    with backend.activate():
        dense, blocks = backend.subspaces, [backend.asarray(each.copy()) for each in hosted]
        assert dense.inner_products(blocks, blocks, None) == pytest.approx(table.T @ table)
        weighted = dense.inner_products(blocks, blocks[1:], backend.asarray(weights))
        assert weighted == pytest.approx(table.T * weights @ table[:, 32:])
        rest = blocks[0] * 2
        dense.subtract_scaled(rest, blocks[0], backend.asarray(weights), blocks[0][0])
        assert to_numpy(rest) == pytest.approx(hosted[0] * (2 - np.outer(weights, hosted[0][0])))
        dense.scale_rows(
            blocks[1], backend.asarray(weights), singles := dense.zeros(rows, 8, np.float32)
        )
        assert np.array_equal(to_numpy(singles), (hosted[1] * weights[:, None]).astype(np.float32))
        outs = [blocks[2], dense.zeros(rows, 8, np.float64)]
        dense.combine(blocks, matrix, outs)
        assert np.hstack([to_numpy(out) for out in outs]) == pytest.approx(table @ matrix)


def test_inner_products_do_not_depend_on_the_threads():
    blocks, found = [np.random.default_rng(0).normal(size=(50_000, 32))], []
    try:
        for threads in (1, 3):
            pg.set_num_threads(threads)
            found.append(get_backend("cpu").subspaces.inner_products(blocks, blocks, None))
    finally:
        pg.set_num_threads(None)
    assert np.array_equal(*found)


@pytest.mark.parametrize("width", [8, 16, 32])
def test_a_step_of_the_chebyshev_recurrence(width, device):
    """Small integers keep float32 exact."""
    backend, random = get_backend(device), np.random.default_rng(0)
    source, current, previous = random.integers(-9, 9, (3, VERTICES, width)).astype(np.float32)
    shares = np.arange(width, dtype=np.float32)
    with backend.activate():
        csr, upload = Sample(backend).signed, backend.asarray
        recurrence = Recurrence(csr, csr.weights.astype(np.float32), upload(source), 1.5, 0.25)
        found = upload(previous.copy())
        backend.chebyshev.advance(recurrence, upload(shares), upload(current), found)
        matrix = scipy.sparse.csr_array(tuple(map(to_numpy, csr[::-1])), (VERTICES, VERTICES))
        expected = 1.5 * (matrix @ current) + 0.25 * current - previous + source * shares
        assert np.array_equal(to_numpy(found), expected)
