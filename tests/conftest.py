import functools
import os
import re
import sys
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.cli import main
from tests import simulation
from tests.emulation import harness, strict_cupy, strict_cupyx
from tests.simulation import cuda_api, machine

UNPROVEN = "THE CUDA PATH WAS NOT PROVEN"
OPTIONAL = re.compile(
    "backports|dask|distributed|elftools|hatchling|igraph|matplotlib|networkx|numpydoc|openpyxl"
    "|pandas|polars|pyarrow|sklearn|torch"
)
# `make test-cupy` sets this. The simulated GPU takes over CuPy for good, so its tests run alone.
IS_SIMULATING = bool(os.environ.get("SIMULATE_GPU"))
if IS_SIMULATING:
    simulation.install()


def unproven(reason):
    """Skip loudly, or fail in CI, where the kernels cannot be compiled or emulated."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{UNPROVEN}: {reason}")


def pytest_addoption(parser):
    parser.addoption(
        "--device", help="run only this device's tests, and skip those that lack a test package"
    )


def device_of(item):
    return item.callspec.params.get("device") if hasattr(item, "callspec") else None


def needs_simulation(item):
    return device_of(item) == "simulated" or "simulated_gpu" in item.fixturenames


def skip_for_a_missing_package(report, error, config):
    """A machine with a GPU may have no network, and so only what pggpu itself needs."""
    if config.getoption("device") and report.failed:
        error = error.__cause__ if isinstance(error, pytest.Collector.CollectError) else error
        named = OPTIONAL.findall(str(error)) if isinstance(error, ImportError) else ()
        if lacked := [name for name in named if not find_spec(name)]:
            report.outcome, report.longrepr = "skipped", (report.nodeid, 0, f"needs {lacked[0]}")
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    error = report.call.excinfo.value if report.failed else None
    return skip_for_a_missing_package(report, error, collector.config)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    return skip_for_a_missing_package((yield), call.excinfo and call.excinfo.value, item.config)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items, config):
    items[:] = [item for item in items if needs_simulation(item) == IS_SIMULATING]
    if device := config.getoption("device"):
        items[:] = [item for item in items if device_of(item) == device]
    # A file's tests stay on one worker, so that two do not compile the same kernel at once.
    for item in items:
        if item.get_closest_marker("xdist_group") is None:
            item.add_marker(pytest.mark.xdist_group(item.module.__name__))


def pytest_terminal_summary(terminalreporter):
    if any(
        UNPROVEN in str(report.longrepr) for report in terminalreporter.stats.get("skipped", [])
    ):
        terminalreporter.section(f"{UNPROVEN}: see the skips", sep="!", red=True, bold=True)


@functools.cache
def real_gpus():
    return () if IS_SIMULATING or get_backend("auto").name == "cpu" else ("cuda",)


@pytest.fixture
def emulated_gpu(monkeypatch, request):
    """Make `import cupy` give the strict stand-in, and return it."""
    if harness.compiler() is None:
        unproven("the emulator needs Linux and g++, clang++ or the ziglang package")
    harness.schedules.seed(request.node.nodeid)
    monkeypatch.setitem(sys.modules, "cupy", strict_cupy.cupy)
    for module in strict_cupyx.MODULES:
        monkeypatch.setitem(sys.modules, module.__name__, module)
    return strict_cupy.cupy


@pytest.fixture
def simulated_gpu(request):
    """Real CuPy, whose kernels run on the CPU."""
    machine.schedules.seed(request.node.nodeid + os.environ["SIMULATE_GPU"])
    yield simulation.install()
    cuda_api.card.reset()


@pytest.fixture(params=["cpu", "emulated", "simulated", *real_gpus()])
def device(request, monkeypatch):
    """The name of each device in turn: the CPU, two kinds of made-up GPU, and a real one if any."""
    # Or the tests that ask for many small batches would get one.
    monkeypatch.setattr("pggpu.backends.cuda.runtime.backend._BATCH_SCALE", 1)
    if request.param in ("emulated", "simulated"):
        request.getfixturevalue(f"{request.param}_gpu")
    # cuda:1 is never the current device, so code that forgets to switch fails.
    return {"cpu": "cpu", "emulated": "cuda:1"}.get(request.param, "cuda:0")


@pytest.fixture(autouse=True)
def _default_threads():
    yield
    pg.set_num_threads(None)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as exit:
            status = exit.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def as_in_the_manual(tmp_path, monkeypatch):
    """An empty folder, and no GPU: the manual shows what the CPU prints."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pggpu.backends.cuda.runtime.devices.usable_gpu", lambda: None)
