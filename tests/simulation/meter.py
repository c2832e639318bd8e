"""A record of everything that the simulated GPU is asked to do. It counts, and never times."""

from contextlib import contextmanager
from dataclasses import dataclass, field
from types import MethodType
from typing import NamedTuple

from tests.simulation.machine import Counts


class Launch(NamedTuple):
    kernel: str
    blocks: int
    counts: Counts


@dataclass
class Work:
    launches: list[Launch] = field(default_factory=list)  # ours and CuPy's
    library_calls: list[str] = field(default_factory=list)  # whose kernels nobody can count
    sorted_keys: list[int] = field(default_factory=list)  # how many each call gave to Thrust
    uploads: list[int] = field(default_factory=list)  # the bytes of each
    downloads: list[int] = field(default_factory=list)
    overlapped: list[int] = field(default_factory=list)  # copies made while kernels were queued
    waits: int = 0
    peak_bytes: int = 0  # in arrays, beyond what was held at the start

    def total(self, name):
        return sum(getattr(launch.counts, name) for launch in self.launches)

    instructions = property(lambda self: self.total("instructions"))
    warp_instructions = property(lambda self: self.total("warp_instructions"))
    doubles = property(lambda self: self.total("doubles"))
    shared_atomics = property(lambda self: self.total("shared_atomics"))
    sectors = property(lambda self: self.total("sectors"))
    atomics = property(lambda self: self.total("atomics"))

    @property
    def active_lanes(self):
        return self.instructions / (32 * self.total("warp_instructions"))

    @property
    def imbalance(self):
        """The slowest block against the mean, with each launch weighed by its work."""
        means = sum(launch.counts.warp_instructions / launch.blocks for launch in self.launches)
        return self.total("slowest_block") / means

    def by_kernel(self):
        """Return each kernel's work, starting with the one that issues the most instructions."""
        kernels = {}
        for launch in self.launches:
            kernels.setdefault(launch.kernel, Work()).launches.append(launch)
        return dict(sorted(kernels.items(), key=lambda item: -item[1].total("warp_instructions")))


records = []  # those being kept


@contextmanager
def metered():
    """Yield the `Work` that is done inside the block."""
    import cupy

    work, pool = Work(), cupy.get_default_memory_pool()
    held = pool.used_bytes()

    def allocate(pool, size):
        memory = pool.malloc(size)
        work.peak_bytes = max(work.peak_bytes, pool.used_bytes() - held)
        return memory

    records.append(work)
    try:
        with cupy.cuda.using_allocator(MethodType(allocate, pool)):  # so it is known for a pool's
            yield work
    finally:
        records.pop()


def note(name, item):
    for work in records:
        getattr(work, name).append(item)


def note_wait():
    for work in records:
        work.waits += 1
