"""The meter, on work whose counts are known."""

import numpy as np
import pytest

from tests.simulation import cuda_api
from tests.simulation.meter import metered

# Three instructions, four for each turn of the loop, and two more. Lane t takes t + 1 turns. The
# code after the loop stands before it, as a compiler may leave it.
STAIRCASE = b"""
.visible .entry staircase()
{
    mov.u32 %r1, %tid.x;
    mov.u32 %r2, 0;
    bra.uni $L__loop;
$L__after:
    add.s32 %r2, %r2, %r2;
    ret;
$L__loop:
    add.s32 %r2, %r2, 1;
    setp.gt.u32 %p1, %r2, %r1;
    @%p1 bra $L__after;
    bra.uni $L__loop;
}
"""


@pytest.fixture
def measure(simulated_gpu):
    def launch(body, blocks=1, threads=32):
        code = f"""extern "C" __global__ void kernel(int* data, int zero) {{
            const int t = threadIdx.x;
            {body}
        }}"""
        data = simulated_gpu.zeros(4096, np.int32)
        with metered() as work:
            simulated_gpu.RawKernel(code, "kernel")((blocks,), (threads,), (data, np.int32(0)))
        return work

    return launch


def test_instructions_and_lanes_of_a_loop_that_lanes_leave_one_by_one(simulated_gpu):
    counts = cuda_api.program(STAIRCASE, "staircase").launch((3, 1, 1), (32, 1, 1), [])
    assert counts.instructions == 3 * sum(3 + 4 * (t + 1) - 1 + 2 for t in range(32))
    assert counts.slowest_block == 3 + 4 * 32 - 1 + 2  # so the lanes rejoined for the last two
    assert counts.warp_instructions == 3 * counts.slowest_block


@pytest.mark.parametrize(
    ("body", "sectors"),
    [
        ("data[t] = 1;", 4),
        ("data[t + 1] = 1;", 5),
        ("data[2 * t] = 1;", 8),
        ("data[8 * t] = 1;", 32),
        ("data[t % 2 * 64] = 1;", 2),
        ("((int4*)data)[t] = make_int4(t, t, t, t);", 16),
        ("if (t < 8) data[t] = data[100];", 2),
        ("__shared__ volatile int cells[32]; cells[t] = t; data[0] = cells[31 - t];", 1),
        ("volatile int own[40]; own[t] = t; data[0] = own[t + zero];", 1),
    ],
)
def test_sectors(body, sectors, measure):
    assert measure(body).sectors == sectors


def test_atomics_on_shared_memory_count_apart(measure):
    work = measure(
        "__shared__ int own; atomicMax(&own, t); if (t < 5) atomicMax(data + t, own);", 3
    )
    assert (work.atomics, work.shared_atomics) == (15, 3 * 32)


def test_float64_arithmetic_counts_apart_from_its_moves(measure):
    moved = "double* cells = (double*)data; cells[t] = cells[t + 32]"
    assert measure(f"{moved};").doubles == 0
    assert measure(f"{moved} * cells[t + 64];", blocks=5, threads=64).doubles == 10


def test_the_keys_that_go_to_thrust(simulated_gpu):
    with metered() as work:
        simulated_gpu.arange(700).argsort()[:300].copy().sort()
    assert work.sorted_keys == [700, 300]


SPIN = 'for (int i = zero; i < {}; ++i) asm volatile("add.s32 %0, %0, 0;" : "+r"(i));'


def test_a_quarter_of_the_lanes(measure):
    assert measure(f"if (t < 8) {SPIN.format(5000)}").active_lanes == pytest.approx(0.25, abs=0.01)


def test_one_slow_block_among_ten(measure):
    work = measure(SPIN.format("(blockIdx.x ? 1000 : 11000)"), blocks=10)
    assert work.imbalance == pytest.approx(11 / 2, rel=0.01)


def test_blocks_that_claim_their_work_share_it(measure):
    claim = "__shfl_sync(~0u, t ? 0 : atomicAdd(data, 1), 0)"
    assert measure(f"while ({claim} < 800) {SPIN.format(100)}", blocks=8).imbalance < 1.05


def test_launches_waits_transfers_and_memory(simulated_gpu):
    host = np.arange(1024.0)
    with metered() as work:
        values = simulated_gpu.asarray(host)
        doubled = values + values
        doubled.sort()
        assert float(doubled[-1]) == 2046
    assert [launch.kernel.split("__")[0] for launch in work.launches] == ["cupy_add"]
    assert (work.uploads, work.downloads, work.waits) == ([8192], [8], 1)
    assert (work.library_calls, work.peak_bytes) == (["sort"], 3 * 8192)
