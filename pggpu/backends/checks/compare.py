"""Running every primitive on a GPU and on the CPU, and comparing the results."""

from typing import Any

import numpy as np

from pggpu.backends import get_backend, to_numpy
from pggpu.backends.cuda import sources
from pggpu.backends.exercises import ROUNDED, VERTICES, exercise, sample_edges
from pggpu.errors import DeviceError


def _same(first: Any, second: Any, rounded: bool) -> bool:
    if isinstance(first, tuple | list):
        return all(_same(a, b, rounded) for a, b in zip(first, second, strict=True))
    return (np.allclose if rounded else np.array_equal)(to_numpy(first), to_numpy(second))


def check_gpu(device: str) -> dict[str, str]:
    """Return "ok", or what went wrong, for each primitive."""
    try:
        gpu: Any = get_backend(device)
    except DeviceError as error:
        return {"start": str(error)}
    expected, results = dict(exercise(get_backend("cpu"))), {}
    gpu.launched.clear()
    try:
        with gpu.activate():
            for name, result in exercise(gpu):
                same = _same(expected[name], result, name in ROUNDED)
                results[name] = "ok" if same else "differs from the CPU"
    except Exception as error:  # a failed compile or launch is a finding, and ends the run
        return results | {list(expected)[len(results)]: f"failed: {error}"}
    kernels = {
        f"{family}.{name}" for family in sources.families() for name in sources.signatures(family)
    }
    missed = ", ".join(sorted(kernels - gpu.launched))
    return results | {f"all {len(kernels)} kernels": f"never ran: {missed}" if missed else "ok"}


def check_cpu() -> dict[str, str]:
    """Check the CPU's compiled triangle counts against a dense matrix product."""
    cpu, (us, vs) = get_backend("cpu"), sample_edges()
    matrix = np.zeros((VERTICES, VERTICES), np.float32)
    matrix[us, vs] = matrix[vs, us] = 1
    np.fill_diagonal(matrix, 0)
    expected = int((matrix @ matrix * matrix).sum(dtype=np.float64)) // 6
    csr, _ = cpu.build_csr(us, vs, None, VERTICES, True, "max")
    counted = cpu.count_triangles(cpu.orient(csr, cpu.rank_by_degree(csr), True))
    return {"count_triangles": "ok" if counted == expected else f"{counted}, not {expected}"}
