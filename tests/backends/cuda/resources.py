"""Prints each kernel's registers and shared memory, for docs/kernels.md.

Run `python -m tests.backends.cuda.resources`.
"""

from pggpu.backends.cuda.runtime import sources
from tests.backends.cuda.test_nvrtc import compile_cubin, resources

if __name__ == "__main__":
    for family in sources.families():
        for name, used in resources(compile_cubin(sources.source(family), "sm_80")).items():
            print(f"{family}.{name}", *used)
