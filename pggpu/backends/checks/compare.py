"""Running every primitive on a GPU and on the CPU, and comparing the results."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.backends.backend import FAMILIES
from pggpu.backends.checks.sample import VERTICES, Results, Rounded, Sample, sample_edges
from pggpu.backends.cuda.runtime import sources
from pggpu.errors import DeviceError


def run_checks(backend: Backend, families: Sequence[str] = FAMILIES) -> Results:
    sample = Sample(backend)
    for family in families:
        yield from _run(family, sample)


def _run(family: str, sample: Sample) -> Results:
    return importlib.import_module(f"{__package__}.{family}").run(sample.backend, sample)


def _same(first: Any, second: Any, rounded: bool = False) -> bool:
    if isinstance(first, tuple | list):
        rounded |= isinstance(first, Rounded)
        return all(_same(a, b, rounded) for a, b in zip(first, second, strict=True))
    return (np.allclose if rounded else np.array_equal)(to_numpy(first), to_numpy(second))


def _compare(family: str, on_cpu: Sample, on_gpu: Sample) -> dict[str, str]:
    expected, results = dict(_run(family, on_cpu)), {}
    try:
        with on_gpu.backend.activate():
            for name, result in _run(family, on_gpu):
                results[name] = "ok" if _same(expected[name], result) else "differs from the CPU"
    except Exception as error:  # a failed compile or launch is a finding, and ends this family's
        results[list(expected)[len(results)]] = f"failed: {error}"
    return results


def _still_runs(gpu: Backend) -> bool:
    try:
        with gpu.activate():
            to_numpy(gpu.kronecker.draw_edges(1, 1, 0)[0])
    except Exception:
        return False
    return True


def check_gpu(device: str, tell: Callable[[str], object]) -> dict[str, str]:
    """Return "ok", or what went wrong, for each primitive. `tell` hears of each family first, so
    that one which hangs is known."""
    try:
        gpu: Any = get_backend(device)
    except DeviceError as error:
        return {"start": str(error)}
    results: dict[str, str] = {}
    gpu.launcher.launched.clear()
    with gpu.activate():
        samples = Sample(get_backend("cpu")), Sample(gpu)
    for family in FAMILIES:
        tell(f"checking {family}")
        found = _compare(family, *samples)
        results |= found
        for name in (name for name, result in found.items() if result != "ok"):
            tell(f"{name}: {found[name]}")
        if set(found.values()) != {"ok"} and not _still_runs(gpu):
            return results | {"later checks": "not run, since that fault ruined the CUDA context"}
    kernels = {
        f"{family}.{name}" for family in sources.families() for name in sources.signatures(family)
    }
    missed = ", ".join(sorted(kernels - gpu.launcher.launched))
    return results | {f"all {len(kernels)} kernels": f"never ran: {missed}" if missed else "ok"}


def check_cpu() -> dict[str, str]:
    """Check the CPU's compiled triangle counts against a dense matrix product."""
    cpu, (us, vs) = get_backend("cpu"), sample_edges()
    matrix = np.zeros((VERTICES, VERTICES), np.float32)
    matrix[us, vs] = matrix[vs, us] = 1
    np.fill_diagonal(matrix, 0)
    expected = int((matrix @ matrix * matrix).sum(dtype=np.float64)) // 6
    csr, _ = cpu.csr.build(us, vs, None, VERTICES, True, "max")
    counted = cpu.triangles.count(
        cpu.subgraphs.orient(csr, cpu.subgraphs.rank_by_degree(csr), True)
    )
    return {"count_triangles": "ok" if counted == expected else f"{counted}, not {expected}"}
