"""The cache of compiled kernels is used, and never serves what is stale or damaged."""

import ast
import shutil

import pytest

from pggpu.backends.cpu.runtime import cache, jit
from tests.backends.cpu.test_runtime import python
from tests.graphs import ROOT

SMALL_JOB = """
from pggpu.backends import get_backend
print(get_backend("cpu").kronecker.draw_edges(6, 20, 1)[0].tolist())
"""
# Permissions would not stop root, so these folders refuse in another way.
READ_ONLY = """
import os, sys
def refuse(event, details):
    if event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR) and "shared" in str(details[0]):
        raise PermissionError
sys.addaudithook(refuse)
"""


@pytest.fixture
def installed(tmp_path):
    folder = tmp_path / "shared"
    shutil.copytree(ROOT / "pggpu", folder / "pggpu", ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def run(folder, job=SMALL_JOB, **environment):
    """Return the answer, and whether it took compiling."""
    output = python(job, folder, **{"NUMBA_DEBUG_CACHE": "1", "NUMBA_CACHE_DIR": ""} | environment)
    return output.splitlines()[-1], "data loaded" not in output or "data saved" in output


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def change_the_hash(installed):
    """The kernel itself is in another file."""
    edit(installed / "pggpu/backends/cpu/parts/hashes.py", "133111EB", "133111ED")


def test_the_cache_is_used_and_is_never_stale(installed):
    assert jit.hooks is not None, "numba has changed the private hooks that our cache needs"
    edges, compiled = run(installed)
    assert compiled
    assert run(installed) == (edges, False)
    change_the_hash(installed)
    changed, compiled = run(installed)
    assert compiled
    assert changed != edges
    assert len(list(installed.rglob("*.nbc"))) == 1  # the stale one has gone
    assert run(installed, NUMBA_OPT="1") == (changed, True)
    assert run(installed) == (changed, False)


def test_damaged_code_is_compiled_again(installed):
    edges, _ = run(installed)
    (path,) = installed.rglob("*.nbc")
    stored = path.read_bytes()
    start = stored.find(b"\x7fELF") + 256
    path.write_bytes(stored[:start] + bytes(512) + stored[start + 512 :])
    assert run(installed) == (edges, True)
    assert run(installed) == (edges, False)


def test_no_damage_passes_the_check(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_candidates", lambda: [tmp_path])
    cache.save("kernel", "variant", code := bytes(range(100)))
    (path,) = tmp_path.iterdir()
    assert (cache.load("kernel", "variant"), cache.load("kernel", "another")) == (code, None)
    stored = path.read_bytes()
    for at in range(len(stored)):
        for damaged in (stored[:at], stored[:at] + bytes([stored[at] ^ 1]) + stored[at + 1 :]):
            path.write_bytes(damaged)
            assert cache.load("kernel", "variant") is None
    (tmp_path / cache._file_name("kernel", "another")).write_bytes(stored)
    assert cache.load("kernel", "another") is None


@pytest.mark.parametrize("is_named", [True, False])
def test_a_read_only_cache_serves(installed, is_named):
    environment = {"XDG_CACHE_HOME": str(installed.parent / "home")}
    if is_named:
        environment["NUMBA_CACHE_DIR"] = str(installed / "compiled")
    edges, _ = run(installed, **environment)
    assert run(installed, READ_ONLY + SMALL_JOB, **environment) == (edges, False)
    assert not any((installed.parent / "home").rglob("*.nbc"))


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_read_only_install(installed, home_is_writable):
    home = installed.parent / "home" if home_is_writable else installed / "home"
    answer, _ = run(installed, READ_ONLY + SMALL_JOB, XDG_CACHE_HOME=str(home))
    assert answer == run(ROOT)[0]
    assert any(installed.parent.rglob("*.nbc")) == home_is_writable


def test_code_for_a_generic_processor_is_the_same_on_every_host(tmp_path):
    job = """
        import numpy as np
        from llvmlite import binding
        features = binding.get_host_cpu_features()
        features["avx512f"] = {}
        binding.get_host_cpu_features = lambda: features
        from pggpu.backends.cpu import points
        from pggpu.backends.cpu.runtime import cache
        print(points._TEAM, cache.toolchain_digest())
    """
    for name, variants in (("generic", 1), ("", 2)):
        environment = {"NUMBA_CPU_NAME": name} if name else {}
        seen = [python(job.format(has), **environment).split() for has in (True, False)]
        assert [len(set(each)) for each in zip(*seen, strict=True)] == [variants] * 2


def test_the_key_covers_all_that_kernels_can_see():
    package = ROOT / "pggpu"
    covered = {path for pattern in cache.SOURCES for path in package.glob(pattern)}
    for path in [*package.glob("backends/cpu/**/*.py"), *package.glob("backends/contracts/*.py")]:
        text = path.read_text()
        assert path.name == "cache.py" or not ("get_host_cpu" in text or "environ" in text), path
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pggpu"):
                module = ROOT.joinpath(*node.module.split("."))
                assert {module.with_suffix(".py"), module / "__init__.py"} & covered, path


def test_without_numbas_private_hooks_its_public_cache_serves_and_is_never_stale(installed):
    job = "from numba.core import codegen; del codegen.JITCodeLibrary\n" + SMALL_JOB
    edges = run(ROOT)[0]
    assert run(installed, job) == (edges, True)
    assert run(installed, job) == (edges, False)
    assert any(installed.rglob("*.nbi"))
    change_the_hash(installed)
    assert run(installed, job)[0] != edges
