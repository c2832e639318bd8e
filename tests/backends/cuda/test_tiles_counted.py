"""Tiles under real CuPy, on a GPU that is really short of memory."""

import numpy as np
import pytest

import pggpu as pg
from bench.costs.jobs import mesh
from bench.costs.tiles import JOBS, shuffled, size_of, through
from bench.graphs import FILES
from pggpu.backends.cuda.runtime.conveyor import Conveyor
from pggpu.backends.tiled import backend as tiled
from tests.graphs import PUBLIC
from tests.simulation.cuda_api import card
from tests.streams.memory import peak_bytes

pytestmark = [
    pytest.mark.filterwarnings("ignore::pggpu.GraphWarning"),  # of weak sketches
    pytest.mark.usefixtures("simulated_gpu"),
]


def facebook():
    if not (path := PUBLIC / FILES["facebook"]).exists():
        pytest.skip(f"there is no {path}")
    return pg.read_graph(path, device="cpu")


GRAPHS = {
    "skewed": lambda: pg.kronecker_graph(11, device="cpu"),
    "mesh": lambda: mesh(90).to("cpu"),
    "shuffled mesh": lambda: shuffled(mesh(90).to("cpu")),
    "real": facebook,
}


@pytest.fixture(autouse=True)
def _empty_pool(simulated_gpu, monkeypatch):
    """The default one has gaps between the arrays of earlier tests."""
    pool = simulated_gpu.cuda.MemoryPool()
    monkeypatch.setattr(simulated_gpu, "get_default_memory_pool", lambda: pool)


@pytest.mark.parametrize("graph", GRAPHS)
def test_a_third_of_the_memory_takes_under_ten_copies_made_during_work(graph):
    size = size_of(g := GRAPHS[graph]())
    for name, job in JOBS.items():
        work = through(job, g, size // 3)
        copied = sum(work.uploads) + sum(work.downloads)
        assert size / 2 < copied <= 10 * size, name
        assert sum(work.overlapped) > 0.8 * copied, name


@pytest.mark.parametrize("hubs", [4, 10])
def test_hubs_that_outgrow_a_tile_take_under_ten_copies_too(hubs):
    n = 24_000 // hubs
    ends = np.repeat(np.arange(hubs), n), np.tile(np.arange(n), hubs)
    size = size_of(g := shuffled(pg.Graph.from_edges(*ends, device="cpu")))
    for name in ("vertex-triangles", "jaccard", "adamic-adar"):
        work = through(JOBS[name], g, size // 3)
        assert sum(work.uploads) + sum(work.downloads) <= 10 * size, name


@pytest.mark.parametrize("job", ["vertex-triangles", "adamic-adar", "bbit-sketch"])
def test_free_memory_may_shrink_midway(job, monkeypatch):
    size, rooms, send = size_of(g := GRAPHS["skewed"]()), [], Conveyor.send

    def send_and_lose_memory(self, *arguments, **options):
        rooms.append(self.room)
        if len(rooms) == 2:
            self.clear()
            card.taken += size * 2 // 3
        send(self, *arguments, **options)

    monkeypatch.setattr(Conveyor, "send", send_and_lose_memory)
    through(JOBS[job], g, size - size // 8)
    assert rooms[-1] < size // 4 < rooms[0]


def test_running_out_of_memory_names_the_way_out(simulated_gpu):
    there = (g := GRAPHS["skewed"]()).to("cuda")
    simulated_gpu.cuda.get_allocator().__self__.free_all_blocks()
    card.memory -= simulated_gpu.cuda.runtime.memGetInfo()[0]
    pool = simulated_gpu.get_default_memory_pool()
    for job in (
        lambda: g.to("cuda"),
        lambda: pg.kronecker_graph(11, device="cuda"),
        lambda: pg.pagerank(there),
        lambda: pg.sketch(there, "khash", size=65536),
    ):
        with (
            simulated_gpu.cuda.using_allocator(pool.malloc),
            pytest.raises(MemoryError, match=r'then take device="cuda", and pass it .* in tiles'),
        ):
            job()


@pytest.mark.parametrize("line", ["triangles", "similarity", "sketch --kind khash -o s.pggpu"])
def test_commands_turn_to_tiles(line, cli, simulated_gpu):
    pg.write_graph(g := GRAPHS["skewed"](), "g.csv")
    wanted = cli(f"{line} g.csv --device cpu")
    got = []
    through(
        lambda _, device=None: got.append(cli(f"{line} g.csv --device cuda")), g, size_of(g) // 3
    )
    assert (got[0].status, got[0].out) == (0, wanted.out)
    assert "g.csv is too large for cuda:0, so it goes through it in tiles" in got[0].err


@pytest.mark.parametrize("share", [0.3, 0.9])
@pytest.mark.parametrize("job", ["triangles", "vertex-triangles", "jaccard"])
def test_the_host_needs_little_memory(job, share, monkeypatch):
    """The GPU is spared its work, so that the graph can be large."""
    ends = np.random.default_rng(0).integers(10_000, size=(2, 10**6))
    g = pg.Graph.from_edges(*ends, device="cpu")

    def answer_zeros(self, work, first, *_, keep=None):
        size = {"triangles": 1, "vertex-triangles": len(first) - 1, "jaccard": len(first)}[job]
        if keep:
            keep(np.zeros(size, np.int32))

    monkeypatch.setattr(Conveyor, "send", answer_zeros)
    monkeypatch.setattr("pggpu.backends.cuda.runtime.conveyor._BUFFER_BYTES", 1000)
    monkeypatch.setattr(tiled, "available_bytes", lambda _: share * size_of(g))
    result = np.asarray(JOBS[job](g, device="cuda"))
    peak = peak_bytes(lambda: JOBS[job](g, device="cuda")) - result.nbytes
    assert peak <= 6 * g.num_edges + 64 * g.num_vertices
