"""The machine gives known results, and refuses what it does not know."""

import math
import subprocess
import sys

import numpy as np
import pytest

from tests.graphs import ROOT
from tests.simulation import cuda_api
from tests.simulation.machine import KernelFault
from tests.simulation.ptx import UnknownPtx


@pytest.fixture
def run(simulated_gpu):
    """Run CUDA statements on `data`, in one warp by default. `t` is the thread's number."""

    def launch(body, data=(0,) * 32, blocks=1, threads=32, helpers="", **options):
        code = f"""{helpers}
            extern "C" __global__ void kernel(int* data) {{
                const int t = blockIdx.x * blockDim.x + threadIdx.x;
                {body}
            }}"""
        data = simulated_gpu.asarray(data, np.int32)
        simulated_gpu.RawKernel(code, "kernel")((blocks,), (threads,), (data,), **options)
        return data.tolist()

    return launch


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "i4", "u4", "i8", "u8"])
def test_integer_arithmetic_is_numpys(dtype, simulated_gpu):
    limits, random = np.iinfo(dtype), np.random.default_rng(0)
    a, b = random.integers(limits.min, limits.max, (2, 500), dtype, endpoint=True)
    a[:2], b[b == 0], by = (limits.min, limits.max), 1, (np.arange(500) % limits.bits).astype(dtype)

    def results(xp, a, b, by):
        return [
            a + b,
            a - b,
            a * b,
            a // b,
            a % b,
            a & ~b,
            a << by,
            a >> by,
            xp.minimum(a, b),
            a < b,
        ]

    found = results(simulated_gpu, *map(simulated_gpu.asarray, (a, b, by)))
    for ours, expected in zip(found, results(np, a, b, by), strict=True):
        assert np.array_equal(ours.get(), expected)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_nvidias_own_mathematics_gives_numpys_values(dtype, simulated_gpu):
    """These compile to dozens of different instructions, with tables and calls."""
    values = np.r_[np.geomspace(1e-20, 80, 300), 0, np.inf, np.nan, -1.5].astype(dtype)
    for name in ("exp", "expm1", "log", "log1p", "sqrt", "tanh", "floor", "rint", "isfinite"):
        with np.errstate(all="ignore"):
            expected = getattr(np, name)(values)
        found = getattr(simulated_gpu, name)(simulated_gpu.asarray(values)).get()
        np.testing.assert_allclose(found, expected, rtol=4 * np.finfo(dtype).eps)
    powers = simulated_gpu.asarray(values[:300], np.float64) ** 1.7
    np.testing.assert_allclose(powers.get(), values[:300].astype(np.float64) ** 1.7, rtol=1e-15)


def test_conversions_saturate_and_small_floats_flush_as_on_a_gpu(simulated_gpu):
    values = simulated_gpu.asarray([-1e30, -1.9, 2.5, 1e30])
    assert values.astype(np.int32).tolist() == [-(2**31), -1, 2, 2**31 - 1]
    assert (simulated_gpu.asarray(np.float32([1e-30])) * np.float32(1e-10)).tolist() == [0.0]


def test_cupys_reductions_and_scans(simulated_gpu):
    table = np.random.default_rng(0).integers(-99, 99, (70, 301))
    ours = simulated_gpu.asarray(table)
    for name in ("sum", "argmax", "cumsum"):
        for axis in (None, 0, 1):
            assert np.array_equal(getattr(ours, name)(axis).get(), getattr(table, name)(axis))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("__shfl_sync(~0u, t, 5)", lambda t: 5),
        ("__shfl_sync(~0u, t, 1, 8)", lambda t: t // 8 * 8 + 1),
        ("__shfl_up_sync(~0u, t, 3)", lambda t: t - 3 if t >= 3 else t),
        ("__shfl_down_sync(~0u, t, 3, 16)", lambda t: t + 3 if t % 16 < 13 else t),
        ("__shfl_xor_sync(~0u, t, 6)", lambda t: t ^ 6),
        ("__ballot_sync(~0u, t % 4 == 0)", lambda t: 0x11111111),
        ("t < 8 ? __ballot_sync(255, t % 2) : -1", lambda t: 0xAA if t < 8 else -1),
        ("__any_sync(~0u, t == 9) + 2 * __all_sync(~0u, t != 9)", lambda t: 1),
        (
            "__popc(t) + 8 * __ffs(t) + 64 * __clz(t)",
            lambda t: t.bit_count() + 8 * (t & -t).bit_length() + 64 * (32 - t.bit_length()),
        ),
        ("__reduce_or_sync(~0u, t & 21)", lambda t: 21),
        ("__vmaxu4(t << 8, 0x0505)", lambda t: max(t, 5) << 8 | 5),
        ("__vsetne2(t << 16, 7 << 16)", lambda t: (t != 7) << 16),
    ],
)
def test_warp_operations_and_bit_tricks(expression, expected, run):
    assert run(f"data[t] = {expression};") == list(map(expected, range(32)))


def test_lanes_go_their_own_ways_through_loops_and_calls(run):
    def collatz(n):
        return 0 if n == 1 else 1 + collatz(3 * n + 1 if n % 2 else n // 2)

    helpers = """
        __noinline__ __device__ int after(int n) { return n % 2 ? 3 * n + 1 : n / 2; }
        __noinline__ __device__ int steps(int n) {
            int taken = 0;
            for (; n > 1; ++taken) n = after(n);
            return taken;
        }"""
    found = run("data[t] = steps(data[t]) + steps(2);", range(1, 41), threads=40, helpers=helpers)
    assert found == [collatz(n) + 1 for n in range(1, 41)]


def test_barriers_order_a_block_and_ignore_threads_that_have_left(run):
    body = """
        extern __shared__ int cells[];
        if (threadIdx.x >= 70) return;
        cells[threadIdx.x] = t;
        const int found = __syncthreads_or(t == 130);
        data[t] = cells[69 - threadIdx.x] + 1000 * found;"""
    first, second = range(69, -1, -1), range(1000 + 96 + 69, 1000 + 95, -1)
    assert run(body, [0] * 166, 2, 96, shared_mem=280) == [*first, *[0] * 26, *second]


def test_atomics_lose_nothing_and_land_in_changing_order(run):
    orders = [run("data[1 + atomicAdd(data, 1)] = t;", [0] * 257, 4, 64)[1:] for _ in range(20)]
    assert all(sorted(order) == list(range(256)) for order in orders)
    assert len({order[0] // 64 for order in orders}) > 1
    assert len({order[0] % 32 for order in orders}) > 4


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("*(int*)((long long)data[0] + 64) = 1;", "illegal address"),
        ("__shared__ volatile int cells[8]; cells[t] = 1;", "illegal address"),
        ("*(long long*)(data + 1) = t;", "misaligned address"),
        ("if (t == 31) __trap();", "trap"),
        (
            "if (t % 2) data[t] = __shfl_sync(~0u, t, 0); else __syncthreads();",
            "wait for each other",
        ),
    ],
)
def test_faults_are_raised_and_do_no_lasting_harm(body, message, run):
    with pytest.raises(KernelFault, match=f"kernel: .*{message}"):
        run(body)
    assert run("data[t] = t;") == list(range(32))


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("data[t] = __dp4a(data[t], data[0], 0);", "dp4a"),
        ("data[t] = __double2hiint(__dadd_ru(data[t], 0.1));", r"add\.rp\.f64"),
        ("data[t] = clock();", "%clock"),
        ('asm volatile("bar.sync 1, 32;");', "barrier"),
    ],
)
def test_what_is_not_translated_fails_by_name(body, named, run):
    with pytest.raises(UnknownPtx, match=named):
        run(body)


def test_a_copy_from_pinned_memory_is_late_until_something_waits(simulated_gpu):
    import cupyx

    host, uploaded = cupyx.zeros_pinned(4), simulated_gpu.empty(4)
    uploaded.set(host, simulated_gpu.cuda.get_current_stream())
    host[:] = math.pi
    assert uploaded.tolist() == [math.pi] * 4


def test_memory_runs_out_and_vast_arrays_take_no_room(simulated_gpu):
    with pytest.raises(simulated_gpu.cuda.memory.OutOfMemoryError):
        simulated_gpu.empty(cuda_api.card.memory, np.uint8)
    cuda_api.card.memory = 2**41
    vast = simulated_gpu.zeros(2**40, np.uint8)
    vast[-2:] += 7
    assert vast[-3:].tolist() == [0, 7, 7]
    del vast
    simulated_gpu.get_default_memory_pool().free_all_blocks()


def test_python_exits_cleanly_with_arrays_still_alive(simulated_gpu):
    script = (
        "from tests import simulation; kept = simulation.install().arange(9) * 2; print(kept.sum())"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "72\n", "")
