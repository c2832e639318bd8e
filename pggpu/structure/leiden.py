"""The Leiden method (Traag, Waltman and van Eck, 2019), with multilevel refinement.

On the way down, vertices move to the neighbouring group that is worth most to them. Each group is
then cut into well-knit pieces, which become the vertices of a smaller level and move as wholes. On
the way back up, the vertices of each level that lie on a border move again. That gains about as
much as a second descent, and contracts nothing. At last, groups are split into their components.

Vertices choose in batches that a seed fixes, so the answer is the same on any device and thread
count.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.leiden import Level, Partition, singletons
from pggpu.support import progress
from pggpu.support.arithmetic import sizes_of, sums_of
from pggpu.support.arrays import Flags, Vertices
from pggpu.support.batches import taken
from pggpu.support.seeds import derive_key

# A sweep has 2**bits batches, within which vertices rise. More batches make fewer moves that spoil
# each other, but where rows are short, each batch reads nearly all of the level's memory.
_BITS, _FINE_BITS, _FEW_VERTICES, _LONG_ROW = 3, 5, 4096, 24
_SWEEPS, _MOST_SWEEPS = 3, 16  # of the whole graph. Smaller levels get more
_CHEAP_ARCS = 1 << 21  # that any level may go through
_CALM, _STILL = 1 / 3, 1 / 1000  # shares of the vertices that a sweep still has to visit
_SMALL_ARCS = 1 << 19  # a graph of no more gets a descent for every iteration
_SECOND_DESCENT = 1 / 4  # a larger one gets its last from a level with this share of its arcs
_TINY_ARCS = 1 << 16  # in a graph of no more, even a good start is searched on from
_WORTHWHILE = 0.01  # the share of its quality for which it is then given up


class _Step(NamedTuple):
    """From one level to the next."""

    level: Level | None  # None where the way up passes it by
    pieces: Vertices
    founders: Vertices  # a vertex of each piece


class Leiden:
    """One search for the communities of a graph, which has an arc."""

    def __init__(self, backend: Backend, graph: Level, key: int) -> None:
        self.backend, self.xp, self.graph = backend, backend.xp, graph
        self.keys: Iterator[int] = (derive_key(key, str(turn)) for turn in count())
        # Rationed moves settle slowly, so that a further descent gains more.
        self.is_hasty = graph.csr.num_arcs > _SMALL_ARCS and not graph.is_rationed

    def search(self, groups: Vertices | None, iterations: int) -> Vertices:
        """Return the smallest vertex of each vertex's community. None starts with all alone.

        In a hasty search, the way up stands for the last iteration.
        """
        descents = max(iterations - self.is_hasty, 1)
        for done in range(descents - 1):
            progress.report("iterations", done, descents)
            groups = self._cycle(self.graph, groups)
        progress.report("iterations", descents - 1, descents)
        roots = self._split(self._cycle(self.graph, groups, climbs=iterations > 1))
        # The way up strands a vertex if the last of its neighbours leave its group.
        is_stranded = (sizes_of(self.xp, roots, len(roots)) == 1) & _linked(self.graph)
        return self._move_wholes(roots) if iterations > 1 and bool(is_stranded.any()) else roots

    def update(self, start: Vertices, iterations: int, is_thorough: bool) -> Vertices:
        """Mend a partition, and search on from there if that may well gain much."""
        before, seems_coarse = self._quality(start)
        groups = self._mend(start)
        if (quality := self._quality(groups)[0]) < before:  # a batch's moves can spoil each other
            groups = self._split(start)
            quality = self._quality(groups)[0]
        margin = _WORTHWHILE * abs(quality)
        if is_thorough or quality > before + margin:
            margin = 0
        elif not seems_coarse and self.graph.csr.num_arcs > _TINY_ARCS:
            return groups
        found = self.search(groups, iterations)
        return found if self._quality(found)[0] > quality + margin else groups

    def _mend(self, start: Vertices) -> Vertices:
        """Move single vertices, and then whole communities, as far as they hang together."""
        graph, n = self.graph, len(start)
        partition = self._partition(graph, self._by_first_vertex(start, n), n)
        border = self._border(graph, start)
        # Those who are alone choose first, or their neighbours would drift toward them.
        self._move(graph, partition, border & (sizes_of(self.xp, start, n)[start] == 1), 1)
        self._move(graph, partition, border, _SWEEPS)
        return self._move_wholes(self._split(partition.groups))

    def _move_wholes(self, roots: Vertices) -> Vertices:
        """Join connected communities into larger ones, where that gains."""
        smaller, step = self._contract(self.graph, roots)
        groups = self._cycle(smaller, None)
        roots = step.founders[self.backend.leiden.split(smaller.csr, groups)]
        return taken(self.backend, roots, step.pieces)

    def _cycle(self, level: Level, groups: Vertices | None, climbs: bool = False) -> Vertices:
        """Go from a level down to the communities, and return the group of each of its vertices.
        If it `climbs`, vertices move on the way back too."""
        groups, steps = self._descend(level, groups, climbs)
        most = _SECOND_DESCENT * level.csr.num_arcs if self.is_hasty else 0
        again = next((s.level for s in steps if s.level and s.level.csr.num_arcs <= most), None)
        while steps:
            finer, pieces, founders = steps.pop()
            groups = taken(self.backend, founders[groups], pieces)
            if finer is not None:
                groups = self._cycle(finer, groups) if finer is again else groups
                partition = self._partition(finer, groups, len(groups))
                self._move(finer, partition, self._border(finer, groups), self._sweeps(finer))
        return groups

    def _descend(
        self, level: Level, groups: Vertices | None, climbs: bool
    ) -> tuple[Vertices, list[_Step]]:
        """Return the groups of the last level, and the steps to it. For a climb, those hold on to
        the first level, and to others while they have no more arcs in all."""
        xp, steps, bound = self.xp, list[_Step](), level.csr.num_rows
        refines, room = groups is not None, 2 * level.csr.num_arcs if climbs else 0
        while arcs := level.csr.num_arcs:
            n, linked = level.csr.num_rows, _linked(level)
            if groups is None:
                partition = singletons(xp, level)
            else:
                partition = self._partition(level, self._by_first_vertex(groups, bound), n)
            is_calm = self._move(level, partition, linked, self._sweeps(level), groups is None)
            # Groups that form readily from single vertices may as well be the pieces.
            if refines := refines or not (steps or is_calm):
                order = self._shuffled(level, linked)
                roots = self.backend.leiden.merge(level, partition.groups, *order)
            else:
                roots = self._by_first_vertex(partition.groups, n)
            if not bool((roots != xp.arange(n, dtype=np.int32)).any()):
                return partition.groups, steps
            if level is self.graph:  # isolated vertices go as one piece, which is split at last
                roots = xp.where(linked, roots, xp.argmin(linked).astype(np.int32))
            smaller, step = self._contract(level, roots)
            steps.append(step if arcs <= room else step._replace(level=None))
            room -= arcs if arcs <= room else 0
            level, groups, bound = smaller, partition.groups[step.founders] if refines else None, n
        return xp.arange(level.csr.num_rows, dtype=np.int32), steps

    def _sweeps(self, level: Level) -> int:
        budget = max(_SWEEPS * self.graph.csr.num_arcs, _CHEAP_ARCS)
        return min(budget // level.csr.num_arcs, _MOST_SWEEPS)

    def _move(
        self, level: Level, partition: Partition, chosen: Flags, sweeps: int, is_fresh: bool = False
    ) -> bool:
        """Sweep over the chosen vertices, and then over those whom moves disturb. Return whether
        they soon calmed down. In a fresh partition all are alone, and the first sweep disturbs all.
        """
        sizes: list[int] = []
        for done in range(sweeps):
            is_first = is_fresh and done == 0
            order, batch = self._shuffled(level, chosen, is_first)
            sizes.append(len(order))
            if sizes[-1] <= _STILL * sizes[0]:
                break
            tells = done < sweeps - 1 and not is_first
            disturbed = self.backend.leiden.move(level, partition, order, batch, tells)
            chosen = disturbed if tells else chosen
        return sizes[:_SWEEPS][-1] <= _CALM * sizes[0]

    def _shuffled(
        self, level: Level, chosen: Flags, is_first: bool = False
    ) -> tuple[Vertices, int]:
        """Return the vertices in random batches, and the size of a batch. A first sweep has few
        batches, so that no early group snowballs."""
        has_long_rows = level.csr.num_arcs >= _LONG_ROW * len(chosen)
        is_fine = len(chosen) <= _FEW_VERTICES or (has_long_rows and not is_first)
        bits = _FINE_BITS if is_fine else _BITS
        order = self.backend.leiden.shuffle(chosen, next(self.keys), bits)
        batches = 1 << (_FINE_BITS if len(order) <= _FEW_VERTICES else bits)
        return order, max(-(-len(order) // batches), 1)

    def _contract(self, level: Level, roots: Vertices) -> tuple[Level, _Step]:
        """Make one vertex of all that name the same root, which names itself."""
        founders = self.xp.flatnonzero(roots == self.xp.arange(len(roots), dtype=np.int32))
        pieces = self.backend.components.number(roots).astype(np.int32)
        csr = self.backend.leiden.contract(level.csr, pieces, len(founders))
        _, volumes, skews = self._partition(level, pieces, len(founders))
        smaller = level._replace(csr=csr, volumes=volumes, skews=skews)
        return smaller, _Step(level, pieces, founders.astype(np.int32))

    def _partition(self, level: Level, groups: Vertices, bound: int) -> Partition:
        skews = None if level.skews is None else sums_of(self.xp, groups, level.skews, bound)
        return Partition(groups, sums_of(self.xp, groups, level.volumes, bound), skews)

    def _by_first_vertex(self, groups: Vertices, bound: int) -> Vertices:
        """Give each group its first vertex's number. The others keep theirs to move out to."""
        firsts = self.xp.full(bound, len(groups), np.int32)
        self.xp.minimum.at(firsts, groups, self.xp.arange(len(groups), dtype=np.int32))
        return taken(self.backend, firsts, groups)

    def _border(self, level: Level, groups: Vertices) -> Flags:
        return self.backend.leiden.weigh_leaving(level.csr, groups) > 0

    def _split(self, groups: Vertices) -> Vertices:
        return self.backend.leiden.split(self.graph.csr, groups)

    def _quality(self, groups: Vertices) -> tuple[float, bool]:
        """Return the gain over leaving every vertex alone, and whether the groups pay so much for
        their size that splitting them may gain a lot."""
        graph, csr = self.graph, self.graph.csr
        total = csr.num_arcs if csr.weights is None else float(csr.weights.sum())
        between = float(self.backend.leiden.weigh_leaving(csr, groups).sum())
        paid = graph.price * (
            _squares(self._partition(graph, groups, len(groups))) - _squares(graph)
        )
        return total - between - paid, paid > max(between, (total - between) / 8)


def _linked(level: Level) -> Flags:
    return level.csr.indptr[1:] > level.csr.indptr[:-1]


def _squares(sizes: Level | Partition) -> float:
    """The host takes these sums, which are not exact, so that every device compares alike."""
    skews = 0 if sizes.skews is None else (to_numpy(sizes.skews) ** 2).sum()
    return float((to_numpy(sizes.volumes) ** 2).sum() - skews)
