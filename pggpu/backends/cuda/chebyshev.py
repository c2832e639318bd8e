"""The three-term recurrence of a Chebyshev filter: one launch for each step."""

from pggpu.backends.contracts.chebyshev import Recurrence
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import new_relay, record, sum_threads
from pggpu.support.arrays import Singles


def advance(recurrence: Recurrence, shares: Singles, current: Singles, previous: Singles) -> None:
    csr, *terms = recurrence
    threads = sum_threads(csr, len(shares))
    arguments = (record(csr), *terms), new_relay(threads, len(shares)), shares, current, previous
    gpu.launch("chebyshev.advance", threads, *arguments)
