"""Real CuPy without a GPU: its calls to CUDA are answered here, and NVRTC's PTX runs on the CPU.

ptx.py reads PTX, ordering.py and assembler.py translate it, and machine.cpp runs it a warp at a
time, counting the work. cuda_api.py answers CuPy's runtime and driver calls, and libraries.py
stands in for NVIDIA's closed libraries. None of this measures time.
"""

import os
import sys
from functools import cache


@cache
def install():
    """Give this process a simulated GPU, for good. Returns CuPy."""
    from tests.simulation import cuda_api, libraries, machine

    assert "cupy" not in sys.modules, "CuPy has bound itself to the real CUDA already"
    os.environ.update(
        CUPY_COMPILE_WITH_PTX="1",
        CUPY_ACCELERATORS="",  # CUB comes compiled, so CuPy's own reductions and scans run
        CUPY_NVRTC_USE_PCH="1",
        CUPY_CACHE_DIR=str(machine.BUILD / "ptx"),
    )
    cuda_api.install()
    libraries.install()
    return sys.modules["cupy"]
