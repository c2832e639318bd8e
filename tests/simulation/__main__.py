"""Run a module with the simulated GPU in place: python -m tests.simulation MODULE ARGUMENT ..."""

import runpy
import sys

from tests import simulation

if __name__ == "__main__":
    simulation.install().cuda.get_elapsed_time = lambda start, end: 1.0  # no event has a time
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
