import sys

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.backends.cuda import products
from pggpu.backends.cuda.runtime import devices, sources
from tests.conftest import real_gpus
from tests.emulation import strict_cupy
from tests.graphs import contents
from tests.simulation.libraries import limits


def test_the_launcher_checks_every_argument(emulated_gpu):
    gpu = get_backend("cuda")
    out = emulated_gpu.zeros(8, np.int32)
    with emulated_gpu.cuda.Device(1):
        elsewhere = emulated_gpu.zeros(8, np.int32)
    for arguments, error, message in [
        ((3, 0, 4, 0, out), TypeError, "takes 6 arguments, not 5"),
        ((3, 0, 4, 0, out, out.astype(np.int64)), TypeError, "targets must hold int32, not int64"),
        ((3, 0, 4, 0, out, out[::2]), ValueError, "targets must be contiguous"),
        ((3, 0, 4, 0, out, np.zeros(8, np.int32)), TypeError, "must be a device array"),
        ((3, 0, 4, 0, out, elsewhere), ValueError, "is on cuda:1, not cuda:0"),
        ((3.0, 0, 4, 0, out, out), TypeError, "scale must be a int32 scalar"),
        ((out, 0, 4, 0, out, out), TypeError, "scale must be a int32 scalar"),
        ((2**31, 0, 4, 0, out, out), OverflowError, "does not fit int32"),
        ((3, 0, 4, -1, out, out), OverflowError, "does not fit uint64"),
    ]:
        with pytest.raises(error, match=message):
            gpu.launcher.launch("kronecker.draw_edges", 4, *arguments)


def test_the_launcher_checks_every_field_of_a_record(emulated_gpu):
    launch, zeros = get_backend("cuda").launcher.launch, emulated_gpu.zeros
    indptr, indices, counts = zeros(2, np.int64), zeros(4, np.int32), zeros(1, np.int32)
    launch("csr.count_later", 1, (indptr, indices, None, 1), counts)
    for graph, error, message in [
        ((indptr, indices, None), TypeError, "graph must be a tuple of 4 fields"),
        ((indptr, indptr, None, 1), TypeError, "graph: indices must hold int32, not int64"),
        ((indptr, indices[::2], None, 1), ValueError, "graph: indices must be contiguous"),
        ((indptr, indices, None, 2**31), OverflowError, "graph: rows is .* does not fit"),
    ]:
        with pytest.raises(error, match=message):
            launch("csr.count_later", 1, graph, counts)


def test_a_bound_launch_checks_both_its_parts_and_keeps_its_arrays(emulated_gpu):
    gpu, counts = get_backend("cuda").launcher, emulated_gpu.zeros(2, np.int32)
    upload = emulated_gpu.asarray
    lists = np.array([0, 1, 2]), np.array([1, 0], np.int32)
    launch = gpu.bind("csr.count_later", 2, (*map(upload, lists), None, 2))
    launch(counts)
    assert counts.tolist() == [1, 0]
    for rest, message in [((), "takes 1 arguments, not 0"), ((counts / 2,), "must hold int32")]:
        with pytest.raises(TypeError, match=message):
            launch(*rest)
    with pytest.raises(TypeError, match="graph must be a tuple"):
        gpu.bind("csr.count_later", 2, counts)


def test_auto_takes_a_usable_gpu_else_the_cpu(emulated_gpu, monkeypatch):
    assert pg.kronecker_graph(3).device == "cuda:0"
    with pytest.raises(pg.DeviceError, match="no cuda:2"):
        pg.kronecker_graph(3, device="cuda:2")
    with pytest.raises(ValueError, match="unknown device 'gpu'"):
        pg.kronecker_graph(3, device="gpu")
    monkeypatch.setattr(strict_cupy, "DEVICES", 0)
    assert pg.kronecker_graph(3).device == "cpu"
    with pytest.raises(pg.DeviceError, match="no GPU"):
        pg.kronecker_graph(3, device="cuda")


def test_a_gpu_that_cannot_compile_is_not_passed_over_in_silence(emulated_gpu, monkeypatch):
    def no_compiler(**options):
        raise RuntimeError("libnvrtc.so not found")

    devices._tested_backend.cache_clear()
    monkeypatch.setattr(emulated_gpu, "RawModule", no_compiler)
    with pytest.warns(pg.GraphWarning, match="using the CPU.*libnvrtc"):
        assert pg.kronecker_graph(3).device == "cpu"
    with pytest.raises(pg.DeviceError, match="libnvrtc"):
        pg.kronecker_graph(3, device="cuda")


def test_a_kernel_that_does_not_compile_points_to_the_cpu(simulated_gpu, monkeypatch):
    g, source = pg.kronecker_graph(3), sources.source
    for kept in ("_modules", "_functions"):
        monkeypatch.setattr(g.backend.launcher, kept, {})
    monkeypatch.setattr(
        sources, "source", lambda family: source(family) + "#error not for this card"
    )
    with pytest.raises(
        pg.DeviceError, match=r'components.cu does not.*device="cpu".*not for this card'
    ):
        pg.connected_components(g)


def test_an_upload_has_finished_with_a_pinned_buffer_when_it_returns(simulated_gpu):
    import cupyx

    buffer = cupyx.empty_pinned(1000, np.float64)
    buffer[:] = 1
    backend = get_backend("cuda")
    with backend.activate():
        uploaded = backend.asarray(buffer)
    buffer[:] = 2  # as a data loader would, for its next batch
    assert uploaded.sum() == 1000


def test_missing_cupy_is_named_with_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert pg.kronecker_graph(3).device == "cpu"
    with pytest.raises(pg.DeviceError, match=r"CuPy is not installed.*cuda13"):
        pg.kronecker_graph(3, device="cuda")


@pytest.mark.skipif(bool(real_gpus()), reason="this machine has a GPU")
def test_real_cupy_without_a_gpu_says_what_is_missing():
    pytest.importorskip("cupy")
    assert pg.kronecker_graph(3).device == "cpu"
    with pytest.raises(pg.DeviceError, match=r"no NVIDIA driver|no usable GPU"):
        pg.kronecker_graph(3, device="cuda")


def test_a_graph_moves_between_gpus_only_once_it_is_built(emulated_gpu):
    moved = pg.sketch(pg.kronecker_graph(6, device="cuda:0"), "bloom").to("cuda:1")
    assert contents(moved.graph) == contents(pg.kronecker_graph(6, device="cpu"))


def test_an_old_cupy_is_refused(emulated_gpu, monkeypatch):
    monkeypatch.setattr(emulated_gpu, "__version__", "14.0.1")
    with pytest.warns(pg.GraphWarning, match="older than 14.1"):
        assert pg.kronecker_graph(3).device == "cpu"


def test_a_primitive_needs_its_gpu_activated(emulated_gpu):
    with pytest.raises(AttributeError, match="activate"):
        get_backend("cuda").kronecker.draw_edges(3, 4, 0)


def test_walks_are_multiplied_in_bands_that_cusparse_can_take(simulated_gpu, monkeypatch):
    g = pg.kronecker_graph(7, 4)
    monkeypatch.setattr(limits, "sparse_products", 5000)
    with pytest.raises(AssertionError, match="cuSPARSE"):
        pg.densify(g, 3)
    monkeypatch.setattr(products, "PRODUCTS_AT_ONCE", 1000)
    assert contents(pg.densify(g, 3)) == contents(pg.densify(g.to("cpu"), 3))


def test_neighbors_stay_exact_when_cublas_rounds_to_tf32(simulated_gpu, monkeypatch):
    random = np.random.default_rng(0)
    points = random.normal(0, 0.003, (200, 8)) + random.normal(size=(2, 8)).repeat(100, axis=0)
    monkeypatch.setenv("CUPY_TF32", "1")
    simulated_gpu._core.set_compute_type(np.float32, 0)  # CuPy then reads the variable again
    try:
        found = pg.knn_graph(points, 3)
    finally:
        simulated_gpu._core.set_compute_type(np.float32, 0)
    assert contents(found) == contents(pg.knn_graph(points, 3, device="cpu"))
