"""The stand-in offers nothing that CuPy lacks, and refuses what CuPy refuses."""

import ast
import importlib
import inspect
from pathlib import Path
from types import FunctionType, SimpleNamespace

import numpy as np
import pytest

from tests.conftest import unproven
from tests.emulation import strict_cupyx
from tests.emulation.device_array import ndarray
from tests.emulation.strict_cupy import LIKE_NUMPY, cupy


@pytest.fixture
def real():
    try:
        import cupy
    except ImportError:
        unproven("CuPy is not installed, so the stand-in cannot be compared with it")
    return cupy


def missing_from(theirs, ours):
    for name, value in vars(ours).items():
        if not name.startswith("_") and not hasattr(theirs, name):
            yield name
        elif isinstance(value, SimpleNamespace):
            yield from missing_from(getattr(theirs, name), value)


def test_every_name_and_keyword_is_cupys(real):
    assert list(missing_from(real, cupy)) == []
    assert list(missing_from(real.ndarray, ndarray)) == []
    assert list(missing_from(real, SimpleNamespace(errstate=None))) == ["errstate"]
    for name, keywords in LIKE_NUMPY.items():
        if keywords:
            assert set(keywords) <= set(inspect.signature(getattr(real, name)).parameters)


@pytest.mark.parametrize(
    "mix",
    [
        lambda device, host: device + host,
        lambda device, host: host + device,
        lambda device, host: device[host],
        lambda device, host: host[device],
        lambda device, host: np.asarray(device),
        lambda device, host: np.sum(device),
        lambda device, host: np.maximum(device, 1),
        lambda device, host: cupy.cumsum(host),
        lambda device, host: cupy.concatenate([device, host]),
        lambda device, host: device.__setitem__(slice(None), host),
        lambda device, host: list(device),
    ],
)
def test_host_and_device_arrays_do_not_mix(mix):
    with pytest.raises(TypeError):
        mix(cupy.arange(3), np.arange(3))


def test_other_differences_from_numpy():
    values = cupy.arange(3)
    assert isinstance(values.sum(), ndarray)
    assert (cupy.empty(4, np.int32).get() == np.uint32(0xA5A5A5A5).view(np.int32)).all()
    with pytest.raises(ValueError, match="Unsupported dtype"):
        cupy.asarray(np.array(["a"]))
    with pytest.raises(AssertionError, match="no defined winner"):
        values[values * 0] = values
    with cupy.cuda.Device(1), pytest.raises(ValueError, match="device 0"):
        values + 1


def test_the_sparse_stand_in_has_cupyxs_signatures(real):
    """cupyx's linalg imports only with CUDA's libraries, so its source is read."""
    folder = Path(real.__file__).parents[1] / "cupyx/scipy/sparse"

    def parameters(path, name):
        tree = ast.parse((folder / path).read_text(encoding="utf-8"))
        found = next(n for n in ast.walk(tree) if getattr(n, "name", "") == name)
        return {argument.arg for argument in found.args.args + found.args.kwonlyargs}

    for ours, theirs in [
        (strict_cupyx.cg, parameters("linalg/_iterative.py", "cg")),
        (strict_cupyx.csr_matrix, parameters("_compressed.py", "__init__")),
    ]:
        assert set(inspect.signature(ours).parameters) <= theirs
    matrix = importlib.import_module("cupyx.scipy.sparse").csr_matrix
    assert isinstance(matrix.has_canonical_format.fset, FunctionType)
