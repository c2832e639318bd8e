"""The host's side of rounds.cuh: it launches only the steps that are too wide for one block."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pggpu.backends.cuda.runtime import sources
from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu

_ROUNDS_PER_LAUNCH = 1 << 14  # of one block; keeps a launch far below a display's watchdog
_FIRST_TURNS, _MOST_TURNS = 4, 32  # between two looks


class Course:
    """A family's `Course` on the device. `read` has its fields up to `last`, as last seen."""

    def __init__(self, family: str, last: str = "work") -> None:
        self.family, (layout, self.steps) = family, sources.course(family)
        self.words = gpu.xp.zeros(layout.itemsize // 8, np.int64)
        self.read = dict.fromkeys((names := list(layout.names or ()))[: names.index(last) + 1], 0)

    def look(self) -> dict[str, int]:
        self.read = dict(zip(self.read, self.words[: len(self.read)].tolist(), strict=True))
        return self.read

    def run(self, job: tuple[Any, ...], threads: int) -> dict[str, int]:
        """Launch `steer` and `advance` in turn, and wait only now and then. They must serve every
        step alike, and do nothing once the job is done. Returns the last look."""
        threads = min(threads, gpu.resident_threads)
        steer = gpu.bind(f"{self.family}.steer", BLOCK, job, _ROUNDS_PER_LAUNCH)
        advance, turns = gpu.bind(f"{self.family}.advance", threads, job), _FIRST_TURNS
        steer()
        while self.look()["step"]:
            for _ in range(turns):
                advance()
                steer()
            turns = min(2 * turns, _MOST_TURNS)
        return self.read

    def wide_steps(self, job: tuple[Any, ...]) -> Iterator[tuple[str, int]]:
        """Yield the name and the work of each step that the caller must launch, after one wait."""
        steer = gpu.bind(f"{self.family}.steer", BLOCK, job, _ROUNDS_PER_LAUNCH)
        while True:
            steer()
            if self.look()["step"] == 0:
                return
            yield self.steps[self.read["step"]], self.read["work"]
