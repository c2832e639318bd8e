"""Resistances by a solve for each pair or, where those are fewer, for each distinct vertex.

Components do not disturb each other, so one solve serves a vertex of each. Each component's mean is
taken out of the currents. It would add 1/(γ·size) to the resistance, for each end of a pair in two
components, and that is put back as a formula.
"""

from functools import cached_property

import numpy as np

from pggpu.backends.contracts.products import WIDEST_BLOCK, block_width
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.support import progress
from pggpu.support.arithmetic import inverse_of, order_of, sizes_of
from pggpu.support.arrays import Array, Vertices
from pggpu.support.ragged import offsets_of

_TOLERANCE = 1e-10  # of the residual of a unit current


class ExactResistances:
    """The network's ground is the same γ at every vertex."""

    def __init__(self, iteration: Iteration, us: Vertices, vs: Vertices) -> None:
        self.iteration, self._us, self._vs = iteration, us, vs
        self._network = network = iteration.network
        self._xp = xp = network.backend.xp
        used = xp.zeros(network.size, bool)
        used[us] = used[vs] = True
        self._vertices = xp.flatnonzero(used)
        self._counts = sizes_of(xp, network.components[self._vertices], network.size)
        most = int(self._counts.max())
        # A small resistance is lost in the difference of two large potentials.
        self._by_vertex = most < len(us) and not network.system.stiff
        self.solves = most if self._by_vertex else len(us)

    @cached_property
    def _turns(self) -> Array:
        """The solve of each vertex that is asked about, which is its place in its component."""
        xp, parts = self._xp, self._network.components[self._vertices]
        turns = xp.full(self._network.size, -1, np.int64)
        places = inverse_of(xp, order_of(xp, parts))
        turns[self._vertices] = places - offsets_of(xp, self._counts)[parts]
        return turns

    def resistances(self) -> Array:
        xp, network, gamma = self._xp, self._network, self._network.least_ground
        total = xp.zeros(len(self._us), np.float64)
        for start in range(0, self.solves, WIDEST_BLOCK):
            batch = slice(start, min(start + WIDEST_BLOCK, self.solves))
            (self._add_vertices if self._by_vertex else self._add_pairs)(total, batch)
            progress.report("solves", batch.stop, self.solves)
        first, second = network.components[self._us], network.components[self._vs]
        leak = 1 / network.component_sizes[first] + 1 / network.component_sizes[second]
        return xp.where(first == second, total, total + leak / gamma if gamma else np.inf)

    def _no_currents(self, batch: slice) -> Array:
        return self._xp.zeros((self._network.size, block_width(batch.stop - batch.start)))

    def _potentials(self, currents: Array) -> Array:
        """Each component's have a mean of 0."""
        centered = self._network.centered
        potentials = self.iteration.run(centered(currents), _TOLERANCE, alike=True)
        is_needed = self._network.least_ground > 0 and self._network.num_components > 1
        return centered(potentials) if is_needed else potentials

    def _add_pairs(self, total: Array, batch: slice) -> None:
        us, vs, currents = self._us[batch], self._vs[batch], self._no_currents(batch)
        columns = self._xp.arange(len(us))
        currents[us, columns] = 1.0
        currents[vs, columns] -= 1.0
        potentials = self._potentials(currents)
        total[batch] = potentials[us, columns] - potentials[vs, columns]

    def _add_vertices(self, total: Array, batch: slice) -> None:
        xp, parts, currents = self._xp, self._network.components, self._no_currents(batch)
        is_source = (self._turns >= batch.start) & (self._turns < batch.stop)
        sources = xp.flatnonzero(is_source)
        currents[sources, self._turns[sources] - batch.start] = 1.0
        potentials = self._potentials(currents)
        for us, vs in ((self._us, self._vs), (self._vs, self._us)):
            mine = xp.flatnonzero(is_source[us])
            us, vs, columns = us[mine], vs[mine], self._turns[us[mine]] - batch.start
            total[mine] += potentials[us, columns] - potentials[vs, columns] * (
                parts[us] == parts[vs]
            )
