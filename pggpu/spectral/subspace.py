"""The space in which LOBPCG seeks eigenvectors, and its Rayleigh-Ritz step.

It holds the Ritz vectors and the directions in which they last moved. Together those are kept
orthonormal under D, by work on small matrices alone (Hetmaniuk and Lehoucq, 2006), so a step reads
the tall ones only a few times. They never have a part in the null space.
"""

from collections.abc import Sequence

import numpy as np

from pggpu.backends import to_numpy
from pggpu.backends.contracts.products import WIDEST_BLOCK, block_width
from pggpu.backends.contracts.subspaces import NARROWEST_BLOCK
from pggpu.errors import ConvergenceError
from pggpu.spectral.network import Network
from pggpu.support.arithmetic import down_columns, order_of, ratios, sizes_of
from pggpu.support.arrays import Array, Block, Weights
from pggpu.support.ragged import Csr, offsets_of

_DISTINCT = 1e-3  # of a new direction's square that must be left, for its products to be trusted
_NOISE = 1e-14  # of that square
_PASSES = 3
_MOST_DOUBT = 3e3  # beyond which all the products are measured anew


def widths_for(columns: int) -> list[int]:
    """Return the widths of the blocks that hold so many columns, as few as may be."""
    starts = range(0, columns, WIDEST_BLOCK)
    return [max(block_width(columns - start), NARROWEST_BLOCK) for start in starts]


def width_of(blocks: Sequence[Block]) -> int:
    return sum(block.shape[1] for block in blocks)


def _padded(matrix: np.ndarray, height: int, width: int) -> np.ndarray:
    padded = np.zeros((height, width))
    padded[: matrix.shape[0], : matrix.shape[1]] = matrix
    return padded


class Subspace:
    """Of a network in which every vertex is grounded, or none is. `degrees` is D's diagonal."""

    def __init__(self, network: Network, degrees: Weights, width: int) -> None:
        self.network, self.degrees, self.width = network, degrees, width
        self.backend, xp = network.backend, network.backend.xp
        self.vectors: list[Block] = []  # where the space runs out, columns are zero
        self.values = np.zeros(0)
        self._moves: list[Block] = []
        self._energies = np.zeros((0, 0))  # of the columns of both that are not zero, under L
        self._doubts = np.zeros((0, 0))  # how far those products may be off, in rounding errors
        if network.floating is not None:
            parts = network.components
            members, sizes = order_of(xp, parts), sizes_of(xp, parts, network.num_components)
            self._volumes = network.component_sums(self.degrees[:, None])
            shares = (self.degrees / self._volumes[parts, 0])[members]
            self._averager = Csr(offsets_of(xp, sizes), members, shares)

    def new_blocks(self, columns: int) -> list[Block]:
        zeros = self.backend.subspaces.zeros
        return [zeros(self.network.size, width, np.float64) for width in widths_for(columns)]

    def leading(self, k: int) -> Array:
        """Return the first k vectors as one table."""
        parts: list[Block] = []
        for block in self.vectors:
            parts.append(block[:, : k - width_of(parts)])
        return self.backend.xp.concatenate(parts, axis=1)

    def residuals(self) -> tuple[list[Block], np.ndarray]:
        """Return Lv − λDv for each Ritz pair, and its norm under the inverse of D."""
        backend, blocks, squares = self.backend, list[Block](), []
        values = backend.asarray(np.pad(self.values, (0, self.width - len(self.values))))
        inverses = 1 / backend.xp.maximum(self.degrees, 1e-308)
        for vectors in self.vectors:
            block = backend.products.apply_system(self.network.system, vectors)
            own = values[width_of(blocks) :][: block.shape[1]]
            backend.subspaces.subtract_scaled(block, vectors, self.degrees, own)
            squares.append(backend.subspaces.inner_products([block], [block], inverses).diagonal())
            blocks.append(block)
        return blocks, np.sqrt(np.concatenate(squares))[: len(self.values)]

    def _center(self, block: Block) -> np.ndarray:
        """Remove each column's part in the null space, and return the squares of those parts."""
        network = self.network
        if network.floating is None:
            return np.zeros(block.shape[1])
        means = self.backend.products.multiply(self._averager, block)

        def subtract(rows: slice) -> None:
            block[rows] -= means if len(means) == 1 else means[network.components[rows]]

        self.backend.in_batches(subtract, len(block), False)
        return to_numpy(down_columns(self.backend.xp, "sum", means * self._volumes * means))

    def _orthonormalizer(self, news: list[Block]) -> tuple[np.ndarray, np.ndarray]:
        """Return the combinations of old and new columns that extend the orthonormal basis, and
        the norms of the new columns.

        Where they would cancel much, as when a weak edge blows up one mode in every correction,
        they are applied to the new columns, which are then measured again.
        """
        olds, dense = self.vectors + self._moves, self.backend.subspaces
        for passes in range(1, _PASSES + 1):
            removed = np.concatenate([self._center(block) for block in news])
            products = dense.inner_products(olds + news, news, self.degrees)
            if not np.isfinite(products).all():
                raise ConvergenceError(
                    f"the eigenvectors overflow; the weights range from {self.network.lightest:g} "
                    f"to {self.network.heaviest:g}"
                )
            overlaps, own = np.vsplit(products, [width_of(olds)])
            norms = np.sqrt(own.diagonal() + removed)
            scales = ratios(np, np.eye(len(own)), norms)[:, norms > 0]
            squares, axes = np.linalg.eigh(scales.T @ (own - overlaps.T @ overlaps) @ scales)
            turn = scales @ axes / np.sqrt(np.maximum(squares, _NOISE))
            mix = np.vstack([-overlaps @ turn, turn])
            if passes == _PASSES or (squares > _DISTINCT).all():
                break
            dense.combine(olds + news, _padded(mix, len(mix), len(own)), news)
        return mix[:, squares > _DISTINCT], norms

    def extend(self, news: list[Block], moving: np.ndarray | None = None) -> None:
        """Find the best vectors with the help of new blocks, which are overwritten. Also keep the
        directions in which the vectors numbered in `moving` have moved, or else all the rest."""
        self._rotate(news, moving)
        if self._doubts.max() > _MOST_DOUBT:
            news, self.vectors, self._moves = self.vectors + self._moves, [], []
            self._energies = self._doubts = np.zeros((0, 0))
            self._rotate(news, None)

    def _rotate(self, news: list[Block], moving: np.ndarray | None) -> None:
        backend, olds, known = self.backend, self.vectors + self._moves, len(self._energies)
        (mix, norms), start = self._orthonormalizer(news), width_of(olds)
        images = [backend.products.apply_system(self.network.system, block) for block in news]
        energies = _padded(self._energies, len(mix), len(mix))
        energies[:, start:] = backend.subspaces.inner_products(olds + news, images, None)
        energies[start:, :start] = energies[:start, start:].T
        del images
        basis = np.hstack([np.eye(len(mix), known), mix])
        values, turn = np.linalg.eigh(basis.T @ energies @ basis)
        best, rest = np.hsplit(turn, [self.width])
        moves = rest if moving is None else rest @ np.linalg.qr(rest[moving].T)[0]
        matrix = basis @ np.hstack([best, moves])
        self.values, self._energies = values[: self.width], matrix.T @ energies @ matrix
        carried, added = matrix[:known], matrix[start:] * norms[:, None]
        self._doubts = carried.T @ self._doubts @ carried + added.T @ added

        self.vectors = self.vectors or self.new_blocks(self.width)
        if widths_for(moves.shape[1]) != [block.shape[1] for block in self._moves]:
            self._moves = self.new_blocks(moves.shape[1])
        kept = self.vectors + self._moves
        backend.subspaces.combine(olds + news, _padded(matrix, len(mix), width_of(kept)), kept)
