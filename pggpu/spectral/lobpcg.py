"""Knyazev's LOBPCG for Lv = λDv.

Each step corrects the vectors that have not converged, and some guard vectors beyond the wanted
ones. Those hasten the last, and catch any that the random start nearly missed. Converged vectors
stay in the space, and are corrected again if a lower one displaces them.
"""

import numpy as np

from pggpu.errors import ConvergenceError
from pggpu.spectral.corrections import Corrector
from pggpu.spectral.network import Network
from pggpu.spectral.subspace import Subspace, widths_for
from pggpu.support import progress
from pggpu.support.arrays import Array, Block, Weights
from pggpu.support.seeds import derive_key, random_bits

_ROUNDING = 1e-11  # no residual need be smaller
_LOOSEST = 1e-2  # of tolerances: at a looser one, vectors may settle before a lower one has shown
_FEWEST_STEPS = 2  # on a dense graph, even a random vector has a small residual
_WILD_STEPS = 3  # in which the vectors move too far for their directions to be worth keeping
_MOST_STEPS = 2000
_TABLES = 7  # as wide as the space, that a step holds at once


def lobpcg(
    network: Network, degrees: Weights, k: int, tol: float, seed: int
) -> tuple[np.ndarray, Array]:
    """Return the k least values above 0 and their vectors, with residuals within tol × the last."""
    width = _with_guards(k)
    network.backend.require_memory(_TABLES * 8 * network.size * width, f"{k:,} eigenvectors")
    space = Subspace(network, degrees, width)
    space.extend(_random_blocks(space, seed))
    corrector = Corrector(space, k)
    for step in range(_MOST_STEPS):
        blocks, norms = space.residuals()
        last, worst = space.values[k - 1], norms[:k].max()
        goal = max(min(tol, _LOOSEST) * last, _ROUNDING)
        is_rough = ~(norms[:k] <= goal) | (step < _FEWEST_STEPS)
        if not is_rough.any():
            return space.values[:k], space.leading(k)
        progress.report("eigenvectors", k - int(is_rough.sum()), k)
        active = _active(is_rough, len(norms))
        blocks = corrector.correct(blocks, active, worst / goal)
        space.extend(blocks, active if step >= _WILD_STEPS else active[:0])
    raise ConvergenceError(
        f"the eigenvectors' relative residual stays at {worst / last:.1e}, above "
        f"tol={tol:g}: the last eigenvalue lies among many like it, so change k or tol"
    )


def _with_guards(count: int) -> int:
    return sum(widths_for(count + max(2, count // 2)))


def _random_blocks(space: Subspace, seed: int) -> list[Block]:
    """Favour no direction under D. Each hash makes four cells."""
    backend, xp, scales = space.backend, space.backend.xp, 2.0**-15 / space.degrees[:, None] ** 0.5

    def filled(block: Block, key: int) -> Block:
        def fill(rows: slice) -> None:
            part = block[rows]
            bits = random_bits(xp, key, rows.start * part.shape[1] // 4, part.size // 4)
            part[...] = bits.view(np.int16).reshape(part.shape)
            part *= scales[rows]

        backend.in_batches(fill, len(block), False)
        return block

    blocks = enumerate(space.new_blocks(space.width))
    return [filled(block, derive_key(seed, f"eigenvectors {i}")) for i, block in blocks]


def _active(is_rough: np.ndarray, count: int) -> np.ndarray:
    """Choose the rough vectors, and fill their blocks with guards and then with converged ones."""
    rough, guards = np.flatnonzero(is_rough), np.arange(len(is_rough), count)
    order = np.concatenate([rough, guards, np.flatnonzero(~is_rough)[::-1]])
    return np.sort(order[: _with_guards(len(rough))])
