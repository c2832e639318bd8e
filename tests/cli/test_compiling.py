"""Filling the cache of compiled code, and saying so meanwhile."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from pggpu.backends import get_backend
from pggpu.backends.cpu.runtime import jit
from pggpu.cli import warming
from pggpu.support import progress
from tests.graphs import ROOT

# Runs every job, and prints the kernels that none of them needed.
UNREACHED = """
import importlib, pkgutil
import pggpu.backends.cpu as cpu
from pggpu.cli import warming
for job in warming.JOBS.values():
    job()
for found in pkgutil.walk_packages(cpu.__path__, "pggpu.backends.cpu."):
    for name, each in vars(importlib.import_module(found.name)).items():
        if type(getattr(each, "_cache", None)).__name__ == "_Cache":
            print(name, bool(each.signatures))
"""


def test_the_jobs_reach_every_kernel():
    lines = subprocess.check_output([sys.executable, "-c", UNREACHED], cwd=ROOT, text=True)
    assert len(lines.splitlines()) > 80
    assert [line for line in lines.splitlines() if line.endswith("False")] == []


def test_compile_fills_the_cache_that_a_later_run_reads(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache := tmp_path / "cache"))
    monkeypatch.setattr(warming, "JOBS", dict.fromkeys(["kronecker", "cores"]))
    (stray := tmp_path / "numba.py").write_text("raise SystemExit('from the current folder')")
    done = cli("compile --device cpu --threads 2 --json")
    stray.unlink()
    assert (done.status, json.loads(done.out)["device"]) == (0, "cpu")
    before = {path: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")}
    assert any("peel_vertices" in path.name for path in before)
    command = [sys.executable, "-m", "pggpu", "cores", "kronecker:5", "--device", "cpu"]
    subprocess.run(command, check=True, capture_output=True, env=os.environ)
    assert {path: path.stat().st_mtime_ns for path in cache.rglob("*.nbc")} == before


def test_compile_takes_in_a_gpus_kernels(cli, emulated_gpu, monkeypatch):
    monkeypatch.setattr(warming, "JOBS", {})
    monkeypatch.setattr("pggpu.backends.checks.compare.run_checks.__defaults__", (["nn_descent"],))
    launched = get_backend("cuda:1").launcher.launched
    launched.clear()
    assert cli("compile --device cuda:1").status == 0
    assert launched == {"nn_descent.introduce"}


@pytest.mark.parametrize(
    ("target", "value", "cause"),
    [
        ("pggpu.cli.warming.JOBS", {"nonsense": None}, "failed (KeyError: 'nonsense')"),
        ("pggpu.backends.cpu.runtime.cache.cache_folder", lambda: None, "set NUMBA_CACHE_DIR"),
    ],
)
def test_compile_says_why_it_failed(target, value, cause, cli, monkeypatch):
    monkeypatch.setattr(target, value)
    done = cli("compile --device cpu")
    assert done.status == 1
    assert cause in done.err


def test_compiling_is_shown_and_heard_once(capsys):
    heard = []

    def fresh():
        names = {}
        exec("def first(values): return values[0]", names)  # with no file, it is never cached
        return jit.kernel(names["first"])

    with progress.task("Job", True), jit.on_first_compile(lambda: heard.append(1)):
        assert [fresh()(np.arange(3, 5)) for _ in range(2)] == [3, 3]
    assert heard == [1]
    assert "Job: compiling, on the first run only" in capsys.readouterr().err
