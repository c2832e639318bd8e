"""Running short of device memory, and sharing it."""

import gc

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.backends.cuda.runtime.schemes import scratch_budget
from tests.simulation.cuda_api import card


@pytest.fixture
def leave_free(simulated_gpu):
    """Let another program take all but so many bytes."""

    pools = simulated_gpu.get_default_memory_pool(), simulated_gpu.cuda.MemoryPool()

    def take(size):
        gc.collect()
        for pool in pools:
            pool.free_all_blocks()
        card.taken += simulated_gpu.cuda.runtime.memGetInfo()[0] - size

    with simulated_gpu.cuda.using_allocator(pools[1].malloc):  # has no room from earlier tests
        yield take


def test_running_out_of_memory_says_how_much_was_needed(leave_free):
    g = pg.kronecker_graph(8, device="cpu").to("cuda")
    leave_free(0)
    with pytest.raises(MemoryError, match=r"cuda:0 has .* allocating [\d,]+ bytes"):
        pg.count_triangles(g)
    card.taken, card.memory = 0, 900_000
    with pytest.raises(MemoryError, match="needs 1 MiB of memory, but cuda:0 has"):
        pg.sketch(g, "khash", size=1024)


def test_a_sort_that_runs_out_of_memory_says_so_too(leave_free):
    ends = np.arange(100_000), np.arange(100_000)[::-1]
    failures = set()
    for size in range(3_000_000, 8_000_000, 500_000):
        leave_free(size)
        with pytest.raises(MemoryError, match="cuda:0 has") as failure:
            pg.Graph.from_edges(*ends, np.ones(100_000))
        failures.add(str(failure.value))
        del failure  # and the arrays in its traceback
    assert any("200,000 arcs needs another 6.104 MiB" in text for text in failures)


def test_scratch_fits_what_other_programs_leave(leave_free):
    graph = nx.gnm_random_graph(3000, 4000, seed=0)
    g, points = pg.Graph.from_networkx(graph), np.random.default_rng(0).normal(size=(600, 8))
    jobs = (  # at full width these would take 1.1 MB and 1.4 MB of scratch
        lambda device: pg.betweenness_centrality(g.to(device), 6),
        lambda device: pg.knn_graph(points, 2, device=device).edges(),
    )
    for job in jobs:
        leave_free(900_000)
        assert np.allclose(pg.to_numpy(job("cuda")), job("cpu"))


@pytest.mark.parametrize("error", [MemoryError, RuntimeError])
def test_scratch_is_sized_by_what_another_librarys_pool_holds(error, simulated_gpu, leave_free):
    """As RMM's may, this pool has taken nearly all of the device."""
    total = simulated_gpu.cuda.runtime.memGetInfo()[1]
    asked, spare = [], 0

    def allocate(size):
        asked.append(size)
        if size > spare:
            raise error("out of memory")
        return simulated_gpu.cuda.MemoryPointer(simulated_gpu.cuda.Memory(0), 0)

    leave_free(total // 100)
    with get_backend("cuda").activate():
        for spare in (total * 9 // 10, total // 5, 0):
            with simulated_gpu.cuda.using_allocator(allocate):
                assert 0.7 <= 4 * scratch_budget() / max(spare, total // 100) <= 1
    assert min(asked) > total // 100


def test_scratch_follows_the_pool_in_use_and_its_limit(simulated_gpu):
    pool = simulated_gpu.cuda.MemoryPool()
    pool.set_limit(1 << 22)
    with get_backend("cuda").activate(), simulated_gpu.cuda.using_allocator(pool.malloc):
        held = simulated_gpu.zeros(1 << 20, np.uint8)
        assert 4 * scratch_budget() == (1 << 22) - held.nbytes
