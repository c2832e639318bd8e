"""What the doubts about a file need to know of its edges, which may be too many to hold."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

Uses = tuple[np.ndarray, np.ndarray]  # the labels at one end of the edges, and how often each is


class Census(NamedTuple):
    edges: int
    first: list[Any]  # the ends of the first edge
    uses: Callable[[], list[Uses]]  # may take a pass

    @classmethod
    def of(cls, sources: np.ndarray, targets: np.ndarray) -> "Census":
        uses = cache(lambda: [np.unique(end, return_counts=True) for end in (sources, targets)])
        return cls(len(sources), [*sources[:1].tolist(), *targets[:1].tolist()], uses)

    def renamed(self, labels: np.ndarray) -> "Census":
        """Put labels in place of their positions."""
        return Census(
            self.edges,
            labels[self.first].tolist(),
            lambda: [(labels[used], counts) for used, counts in self.uses()],
        )

    def later(self) -> np.ndarray:
        """Return the distinct labels of all edges but the first."""
        ends = zip(self.uses(), self.first, strict=True)
        return np.union1d(*(used[counts > (used == first)] for (used, counts), first in ends))
