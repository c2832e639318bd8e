"""Tensors in and out, objects in worker processes, and the examples."""

import multiprocessing
import pickle
import runpy
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend
from tests.conftest import real_gpus
from tests.graphs import ROOT, Tensor, listed, needs_torch
from tests.simulation.meter import metered

PAIRS = [[0, 1], [5, 9], [30, 2]]
POINTS = np.random.default_rng(0).normal(size=(64, 7))

# How to make each kind of object from a graph, and a question for it.
KINDS = {
    "graph": (lambda g: g, lambda g: pg.similarity(g, PAIRS)),
    "sketch": (lambda g: pg.sketch(g, "bloom"), lambda s: pg.similarity(s, PAIRS)),
    "hops": (lambda g: pg.hop_sketch(g, k=8), lambda s: pg.pair_features(s, PAIRS)),
    "reach": (lambda g: pg.reachability_sketch(g, 8), lambda s: s.jaccard(PAIRS)),
    "distances": (lambda g: pg.distance_sketch(g, 2), lambda s: s.distance(PAIRS)),
    "solver": (lambda g: pg.Solver(g, gamma=1.0), lambda s: s.solve(POINTS[:, :2])),
    "model": (
        lambda g: pg.fit_eigenfunctions(POINTS, np.arange(64) % 2, device=g.device),
        lambda model: model.predict_proba(POINTS),
    ),
}


def answer(kind, item):
    return listed(KINDS[kind][1](item))


@pytest.mark.parametrize("kind", KINDS)
def test_a_pickle_returns_to_its_device_and_answers_alike(kind, device):
    item = KINDS[kind][0](pg.kronecker_graph(6, 4, device=device))
    expected, copy = answer(kind, item), pickle.loads(pickle.dumps(item))
    assert (copy.device, answer(kind, copy)) == (item.device, expected)


@pytest.mark.filterwarnings("ignore:.*use of fork")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_workers_answer_as_the_parent_does(start):
    pg.count_triangles(pg.kronecker_graph(14, device="cpu"))  # so that the pool's threads exist
    g = pg.kronecker_graph(6, 4, device="cpu")
    items = [make(g) for make, _ in KINDS.values()]
    expected = list(map(answer, KINDS, items))
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as workers:
        assert list(workers.map(answer, KINDS, items)) == expected


def test_a_gpu_in_a_forked_worker_says_what_to_do(emulated_gpu, monkeypatch):
    g = pg.kronecker_graph(3)
    monkeypatch.setattr(g.backend, "process", -1)
    with pytest.raises(pg.DeviceError, match=r"forked process.*spawn"):
        pg.count_triangles(g)


class Column:
    """Known only through the CUDA array interface, as a cuDF Series is."""

    def __init__(self, array, **fields):
        self.shape, self.dtype, self._array = array.shape, array.dtype, array
        self.__cuda_array_interface__ = array.__cuda_array_interface__ | fields

    def __array__(self, *_, **__):
        raise TypeError("implicit conversion to a host array is not allowed")


def test_a_column_on_a_gpu_is_read_after_its_stream_and_never_past_its_mask(simulated_gpu):
    gpu = get_backend("cuda")  # whose first use waits for a trial launch
    with simulated_gpu.cuda.Stream(non_blocking=True) as other:
        values = simulated_gpu.arange(10)
    for stream, waits in ((None, 0), (other.ptr, 1)):
        with metered() as work, gpu.activate():
            assert gpu.asarray(Column(values, stream=stream)).data.ptr == values.data.ptr
        assert work.waits == waits
    ends = Column(values[:-1:2]), Column(values[1::2])
    for device in ("cpu", "cuda"):
        g = pg.Graph.from_edges(*ends, Column(values[5:] / 2), device=device)
        assert listed(g.weights) == [2.5, 3, 3.5, 4, 4.5]
        assert g.subgraph(Column(values < 4)).num_edges == 2
        assert pg.Graph.from_edges(*[Column(values[:0])] * 2, device=device).num_edges == 0
        with pytest.raises(ValueError, match="missing values"):
            pg.Graph.from_edges(Column(values, mask=Column(values > 2)), values, device=device)


@pytest.mark.parametrize("foreign", [Tensor, Column])
def test_tensors_pass_through_a_gpu_without_visiting_the_host(foreign, simulated_gpu):
    random = np.random.default_rng(0)
    ends, pairs, points, y = (
        foreign(simulated_gpu.asarray(values))
        for values in (
            random.integers(0, 300, (2, 900)),
            random.integers(0, 300, (500, 2)),
            random.normal(size=(300, 8)).astype(np.float32),
            np.arange(300) % 3 - 1,
        )
    )
    with metered() as work:
        g = pg.Graph.from_edge_index(ends, num_vertices=300)
        results = [
            *g.to_edge_index(weights=True),
            pg.pair_features(pg.hop_sketch(g, k=4), pairs),
            pg.smooth(g, points, 0.1),
            pg.propagate_labels(pg.knn_graph(points, 2), y, gamma=5.0).probabilities,
        ]
    assert {result.__dlpack_device__() for result in results} == {(2, 0)}
    assert max(work.downloads) <= 64
    assert max(work.uploads) < 4 * 300


def test_an_edge_index_comes_with_its_weights(device):
    g = pg.Graph.from_edges([0, 2], [1, 1], [3.0, 5.0], device=device)
    index, weights = map(listed, g.to_edge_index(weights=True))
    assert (index, weights) == ([[0, 1, 1, 2], [1, 0, 2, 1]], [3, 3, 5, 5])
    assert listed(pg.Graph.from_edges([0], [1], device=device).to_edge_index(weights=True)[1]) == [
        1,
        1,
    ]


def test_a_tensor_of_one_number_serves_as_that_number():
    g = pg.Graph.from_edges([0, 1], [1, 2], num_vertices=np.array(4), device="cpu:0")
    assert listed(pg.similarity(g, [(np.array(0), np.array(2))])) == [1]
    assert listed(pg.smooth(g, [0, 0, 0, 1], np.array(0.5))) == [0, 0, 0, 1]


class Batches:
    def __init__(self, sketch):
        self.sketch = sketch

    def __len__(self):
        return 4

    def __getitem__(self, i):
        return pg.pair_features(self.sketch, [[i, i + 1]])


@pytest.mark.filterwarnings("ignore:.*use of fork")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_pytorch_tensors_and_loaders(start):
    torch = needs_torch()
    index = torch.from_dlpack(pg.kronecker_graph(6, device="cpu").to_edge_index())
    assert pg.to_numpy(index).ctypes.data == index.data_ptr()
    batches = Batches(pg.hop_sketch(pg.Graph.from_edge_index(index, device="cpu")))
    features = batches[0]
    assert torch.from_dlpack(features).data_ptr() == features.ctypes.data
    options = {"batch_size": None, "num_workers": 2, "multiprocessing_context": start}
    loaded = torch.utils.data.DataLoader(batches, **options)
    assert [batch.tolist() for batch in loaded] == [listed(batches[i]) for i in range(4)]
    embeddings = torch.tensor(POINTS, dtype=torch.bfloat16, requires_grad=True)
    expected = pg.knn_graph(embeddings.tolist(), 3).edges()
    assert listed(pg.knn_graph(embeddings, 3).edges()) == listed(expected)


on_a_real_gpu = pytest.mark.parametrize("device", real_gpus(), indirect=True)


@pytest.fixture
def torch_on_a_gpu():
    torch = needs_torch()
    if not torch.cuda.is_available():
        pytest.skip("this build of PyTorch has no CUDA")
    return torch


@on_a_real_gpu
def test_a_tensor_is_read_after_the_work_on_its_stream(device, torch_on_a_gpu):
    torch, g = torch_on_a_gpu, pg.kronecker_graph(10, device=device)
    index, expected = torch.from_dlpack(g.to_edge_index()), listed(pg.vertex_triangles(g))
    for _ in range(2):  # the first time, compiling would hide a missing wait
        late = torch.zeros_like(index)
        torch.cuda.synchronize()
        with torch.cuda.stream(torch.cuda.Stream()):
            torch.cuda._sleep(10**8)
            late.copy_(index)
            counts = pg.vertex_triangles(pg.Graph.from_edge_index(late, num_vertices=1024))
            tensor = torch.from_dlpack(counts)
            assert (tensor.data_ptr(), tensor.tolist()) == (counts.data.ptr, expected)


@on_a_real_gpu
def test_jobs_take_their_scratch_from_pytorchs_allocator(device, torch_on_a_gpu):
    import cupy

    def allocate(size):
        owner = torch_on_a_gpu.empty(max(size, 1), dtype=torch_on_a_gpu.uint8, device=device)
        return cupy.cuda.MemoryPointer(cupy.cuda.UnownedMemory(owner.data_ptr(), size, owner), 0)

    g = pg.kronecker_graph(10, device=device)
    with cupy.cuda.using_allocator(allocate):
        found = pg.count_cliques(g, 4), listed(pg.edge_betweenness_centrality(g, 8))
    assert found[0] == pg.count_cliques(g.to("cpu"), 4)
    assert found[1] == pytest.approx(listed(pg.edge_betweenness_centrality(g.to("cpu"), 8)))


@pytest.mark.parametrize(
    ("name", "least"),
    [("link_predictor", 0.95), ("sparsify_edge_index", 0.85), ("labels_from_embeddings", 0.85)],
)
def test_example(name, least):
    assert runpy.run_path(str(ROOT / "examples" / f"{name}.py"))["score"] >= least


def test_the_example_of_both_devices(emulated_gpu, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["example", "7"])
    runpy.run_path(str(ROOT / "examples" / "cpu_against_gpu.py"))
    cpu, gpu = (line.split(", in")[0].split(": ") for line in capsys.readouterr().out.splitlines())
    assert (cpu[0], gpu) == ("cpu", ["cuda:0", cpu[1]])
