import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import pggpu as pg
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.simd.popcounts import popcount_and
from tests.graphs import ROOT


def python(code, cwd=ROOT, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    run = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True, timeout=200
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_several_python_threads_at_once():
    def job(seed):
        return pg.count_triangles(pg.kronecker_graph(13, seed=seed % 4, device="cpu"))

    expected = [job(seed) for seed in range(4)]
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(job, range(24))) == expected * 6


def test_a_forked_child_after_use():
    output = python("""
        import multiprocessing, pggpu as pg
        g = pg.kronecker_graph(14, device="cpu")
        before = pg.count_triangles(g)
        with multiprocessing.get_context("fork").Pool(2) as children:
            print(children.map(pg.count_triangles, [g] * 4) == [before] * 4)
    """)
    assert output == "True\n"


def test_a_thread_that_outlives_the_main_one():
    output = python("""
        import threading, pggpu as pg
        g = pg.kronecker_graph(13, device="cpu")
        before = pg.count_triangles(g)
        def late():
            threading.main_thread().join()
            print(pg.count_triangles(g) == before)
        threading.Thread(target=late).start()
    """)
    assert output == "True\n"


def test_ctrl_c_stops_the_workers_and_leaves_the_pool_usable():
    """The job would take hours, so the child can only answer if its workers were stopped."""
    code = """
        import numpy as np, pggpu as pg
        g = pg.kronecker_graph(14, device="cpu")
        before = pg.count_triangles(g)
        backend = g.backend
        table = np.zeros((2, 1 << 22), np.uint32)
        us = np.zeros(1 << 24, np.int32)
        backend.bloom.count_bits(table, us[:1], us[:1], True)
        try:
            print("working", flush=True)
            backend.bloom.count_bits(table, us, us, True)
        except KeyboardInterrupt:
            print(pg.count_triangles(g) == before)
    """
    command = [sys.executable, "-c", textwrap.dedent(code)]

    def hear_interrupts():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, text=True, preexec_fn=hear_interrupts
    ) as child:
        try:
            assert child.stdout.readline() == "working\n"
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "True\n"
        finally:
            child.kill()


def test_every_item_is_claimed_once_and_errors_surface():
    pg.set_num_threads(5)
    seen = []
    pool.for_each(seen.append, range(1000), work=10**9)
    assert sorted(seen) == list(range(1000))
    with pytest.raises(ZeroDivisionError):
        pool.for_each(lambda item: 1 / item, range(-5, 5), work=10**9)


def test_popcount_compiles_to_vector_instructions():
    function = numba.njit(lambda first, second: popcount_and(first, second))
    words = np.arange(100, dtype=np.uint32)
    assert function(words, words) == np.bitwise_count(words).sum()
    (assembly,) = function.inspect_asm().values()
    assert any(name in assembly for name in ("vpopcnt", "psadbw", "cnt\tv", "cnt.16b"))


def test_importing_loads_no_compiler():
    heavy = "{'numba', 'cupy', 'scipy', 'pyarrow', 'networkx'}"
    loaded = f"print({heavy} & set(sys.modules))"
    assert python(f"import sys; from pggpu import *; {loaded}") == "set()\n"
    assert python("import sys, pggpu.cli; print('numpy' in sys.modules)") == "False\n"


def test_bad_thread_counts():
    with pytest.raises(ValueError, match="threads must be between 1 and"):
        pg.set_num_threads(0)


@pytest.mark.parametrize(
    ("work", "memory", "workers"),
    [(10**9, 2**40, 64), (10**9, 2**31, 16), (10**9, 2**20, 2), (2 * 10**5, 2**40, 15)],
)
def test_workers_are_limited_by_their_scratch_and_their_work(work, memory, workers, monkeypatch):
    monkeypatch.setattr(pool, "host_memory", lambda: memory)
    monkeypatch.setattr(pool, "num_threads", lambda: 64)
    scratch = pool.PerWorker(object, nbytes=2**24)
    pool.run(lambda queue, own: None, 10**6, scratch, work=work)
    assert len(scratch.made) == workers


@pytest.mark.parametrize(("work", "takes_part"), [(10**6, True), (10**9, False)])
def test_the_caller_takes_part_only_in_a_brief_pass(work, takes_part):
    pg.set_num_threads(3)
    threads = pool.run(lambda queue: threading.get_ident(), 10**6, work=work, is_pass=True)
    assert (threading.get_ident() in threads) == takes_part
    assert threading.get_ident() not in pool.run(lambda _: threading.get_ident(), 10**6, work=work)


def test_a_brief_pass_neither_waits_for_busy_workers_nor_leaves_them_its_arrays():
    pg.set_num_threads(2)
    g, gate, busy = pg.kronecker_graph(17, 4, device="cpu"), threading.Event(), threading.Barrier(3)
    expected = pg.connected_components(g), pg.shortest_distances(g, g.vertices[0])
    futures = pool._workers.start(lambda: (busy.wait(60), gate.wait(60))[1], 2)
    busy.wait(60)
    found = pg.connected_components(g), pg.shortest_distances(g, g.vertices[0])
    reference = weakref.ref(argument := np.zeros(1))
    pool.run(lambda queue, array: None, 10**6, argument, work=10**6, is_pass=True)
    del argument
    is_freed = reference() is None
    gate.set()
    assert is_freed
    assert [future.result() for future in futures] == [True, True]
    assert all(map(np.array_equal, found, expected))
