"""Rows come out sorted whatever their lengths, and whichever room a worker sorts them in."""

import numpy as np
import pytest
from scipy import sparse

import pggpu as pg
from pggpu.backends import get_backend, to_numpy
from pggpu.backends.cpu import csr as on_cpu
from pggpu.backends.cpu.parts import buckets
from pggpu.backends.cpu.runtime import pool
from pggpu.support.ragged import Csr, offsets_of


@pytest.fixture(autouse=True, params=[1, 64])
def _little_room(monkeypatch, request):
    pg.set_num_threads(request.param)
    monkeypatch.setattr(pool, "_INLINE_WORK", 0)
    monkeypatch.setattr(on_cpu, "_SORTED_KEYS", 50)
    monkeypatch.setattr(on_cpu, "_OWN_KEYS", 200)
    monkeypatch.setattr(buckets, "_BUCKET_KEYS", 40)
    monkeypatch.setattr(buckets, "_LEAST_BLOCK", 100)


def test_renamed_rows_are_sorted(device):
    random, backend = np.random.default_rng(0), get_backend(device)
    indptr = offsets_of(np, random.permutation([0] * 50 + [1, 2, 7] * 40 + [150, 2000]))
    indices, names = (
        random.integers(0, 900, indptr[-1], np.int32),
        random.integers(0, 2**31, 900, np.int32),
    )
    with backend.activate():
        csr = Csr(backend.asarray(indptr), backend.asarray(indices))
        found = to_numpy(backend.csr.sort_rows(csr, backend.asarray(names)))
    assert found.tolist() == [v for row in np.split(names[indices], indptr) for v in sorted(row)]


@pytest.mark.parametrize("columns", [300, 2**31 - 1])
def test_arcs_of_hubs_and_leaves_are_built_as_scipy_builds_them(device, columns):
    random, backend = np.random.default_rng(0), get_backend(device)
    us = (random.random(4000) ** 6 * 300).astype(np.int32)
    vs, weights = random.integers(0, columns, 4000, np.int32), random.integers(1, 9, 4000) / 4
    with backend.activate():
        csr, _ = backend.csr.build(
            *map(backend.asarray, (us, vs, weights)), 300, False, "sum", True
        )
    expected = sparse.csr_array((weights, (us, vs)), (300, columns))
    for ours, theirs in zip(csr, (expected.indptr, expected.indices, expected.data), strict=True):
        assert to_numpy(ours).tolist() == theirs.tolist()
