"""Solving Laplacian and symmetric diagonally dominant systems to a checked tolerance."""

from typing import Any

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.errors import ConvergenceError
from pggpu.graph import Graph, accepts, weighed
from pggpu.graph.accepting import Accepted
from pggpu.graph.inputs import real_array, rounding_of
from pggpu.graph.resident import Resident, on_own_device
from pggpu.spectral.conjugate_gradients import PRECONDITIONERS, Iteration
from pggpu.spectral.dominant import network_of_matrix
from pggpu.spectral.network import Network, conductances, map_blocks
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import down_columns
from pggpu.support.arrays import Array

_MARGIN = 0.5  # of the tolerance, left for the drift between the running and the true residual


class Solver(Resident):
    """Solves one linear system for any number of right-hand sides, and keeps its set-up.

    Parameters
    ----------
    system : Graph, or a SciPy, cupyx or dense matrix
        An undirected graph stands for its Laplacian. A matrix must be symmetric and diagonally
        dominant.
    weighted : bool
        False counts every edge of a graph as 1.
    gamma : float
        Added to the diagonal. It must not be negative.
    preconditioner : {"auto", "jacobi", "elimination"}
        "jacobi" needs no set-up, and suits social graphs. "elimination" suits meshes, web crawls
        and uneven weights. "auto" starts with the first, and changes once that has proved slow.
    device : str
        "auto", "cpu", "cuda" or "cuda:N". For a graph, "auto" is its own device.

    Notes
    -----
    Departures from symmetry or dominance are dropped if they are within the rounding of the
    matrix's type. A matrix with positive entries off its diagonal is solved at twice its size.

    Examples
    --------
    >>> solver = pg.Solver(pg.Graph.from_edges([0, 1], [1, 2]), gamma=1.0)
    >>> solver.solve([8, 0, 0]).round(2)
    array([5., 2., 1.])
    >>> solver.solve([0, 8, 0]).round(2)
    array([2., 4., 2.])
    """

    def __init__(
        self,
        system: Any,
        *,
        weighted: bool = True,
        gamma: float = 0.0,
        preconditioner: str = "auto",
        device: str = "auto",
    ) -> None:
        gamma = checks.not_negative("gamma", gamma)
        checks.one_of("preconditioner", preconditioner, PRECONDITIONERS)
        self._labels = None
        if isinstance(system, Graph):
            Accepted((Graph,)).check(system, "Solver")
            system = weighed(system if device == "auto" else system.to(device), weighted)
            self._labels = system.labels
        elif not checks.flag("weighted", weighted):
            raise ValueError("weighted=False applies to a Graph, not to a matrix")
        self.backend = get_backend(device) if self._labels is None else self._labels.backend
        with self.backend.activate():
            if self._labels is not None:
                network = Network(self.backend, conductances(system), gamma)
                self._size = network.size
            else:
                network, self._size = network_of_matrix(self.backend, system, gamma)
            self._iteration = Iteration(network, preconditioner)

    @property
    def preconditioner(self) -> str:
        """The preconditioner in use now: "jacobi" or "elimination"."""
        return "jacobi" if self._iteration.factor is None else "elimination"

    @on_own_device
    def solve(self, b: Any, tol: float = 1e-8, *, progress: bool = False) -> Array:
        """Return the x with Ax = b, where A is this solver's matrix.

        Parameters
        ----------
        b : array-like of shape (n,) or (n, r)
            One right-hand side, or r of them. For a graph, rows follow its vertices.
        tol : float
            Each column's true residual ‖b − Ax‖ is at most tol·‖b‖.
        progress : bool
            Show a progress line on standard error.

        Returns
        -------
        array shaped like `b`
            float64. Where A is singular, it is the solution of least norm.

        Raises
        ------
        ValueError
            If A is singular, and `b` is outside its range by more than `tol` or the rounding of its
            type allows. A smaller departure is dropped.
        ConvergenceError
            If `tol` cannot be reached. The message says how far the solver got.

        Examples
        --------
        >>> solver = pg.Solver([[2, -1], [-1, 2]])
        >>> solver.solve([[3, 0], [0, 3]]).round(2)
        array([[2., 1.],
               [1., 2.]])
        """
        tol = checks.positive("tol", tol, below=1)
        xp, n, values = self.backend.xp, self._size, signals(self.backend, b, "b", self._size)

        if self._labels is not None:
            self._labels.question_index(b, "b")

        def solve_block(block: Array, first_column: int) -> Array:
            self._remove_null_part(block, max(tol, rounding_of(b)), values.ndim, first_column)
            return refine(self._iteration, block, tol)

        with progress_line.task("solving", progress):
            if self._iteration.network.size == n:
                return map_blocks(xp, solve_block, values)
            both = map_blocks(xp, solve_block, xp.concatenate([values, -values]))  # see dominant.py
            return (both[:n] - both[n:]) / 2

    def _remove_null_part(self, block: Array, allowed: float, dimensions: int, first: int) -> None:
        network = self._iteration.network
        if network.floating is None:
            return
        means = network.null_part(block)
        squares = means * means * network.component_sizes[:, None]
        outside = np.sqrt(to_numpy(down_columns(self.backend.xp, "sum", squares)))
        for column in np.flatnonzero(outside > _MARGIN * allowed * self._iteration.norms(block)):
            name = "b" if dimensions == 1 else f"column {first + column} of b"
            if self._labels is None:
                raise ValueError(f"{name} is outside the range of A, which is singular")
            inside = network.components == squares[:, int(column)].argmax()
            vertex = to_numpy(self._labels.at(inside.argmax()[None])).item(0)
            raise ValueError(
                f"{name} is outside the range of L: it must sum to 0 over every component, and "
                f"does not over that of vertex {vertex!r}; subtract its mean there, or set gamma"
            )
        block -= network.spread(means)


def signals(backend: Backend, values: Any, name: str, rows: int) -> Array:
    """Return a finite array of shape (rows,) or (rows, r)."""
    array = real_array(backend, values, name)
    if array.ndim not in (1, 2) or len(array) != rows:
        raise ValueError(f"{name} must have shape ({rows},) or ({rows}, r), not {array.shape}")
    return array


def refine(iteration: Iteration, block: Array, tol: float) -> Array:
    """Solve, and correct by solving for the true residual for as long as that helps."""
    network, norms = iteration.network, iteration.norms(block)
    x, residual, worst = None, block, np.inf
    while True:
        step = iteration.run(residual, _MARGIN * tol * norms)
        x = step if x is None else x + step
        if network.floating is not None:
            x -= network.spread(network.null_part(x))
        residual = network.backend.products.apply_system(network.system, x)
        residual *= -1
        residual += block
        previous, worst = worst, np.max(iteration.norms(residual) / np.where(norms > 0, norms, 1))
        if worst <= 0.85 * tol:  # with the null part, at right angles to it, that is within tol
            return x
        if not worst < previous / 2:
            raise ConvergenceError(
                f"the relative residual stays at {worst:.1e}, above tol={tol:g}: float64 cannot "
                "hold this solution more exactly, so allow a larger tol; a tiny gamma or very "
                "uneven weights make solutions large"
            )
        if network.floating is not None:
            residual -= network.spread(network.null_part(residual))


@accepts(Graph)
def solve_laplacian(
    g: Graph,
    b: Any,
    gamma: float = 0.0,
    tol: float = 1e-8,
    *,
    weighted: bool = True,
    progress: bool = False,
) -> Array:
    """Solve (L + γI)x = b, where L is a graph's Laplacian.

    A `Solver` does the same and keeps its set-up, and `Solver.solve` has the details.

    Parameters
    ----------
    g : Graph
        An undirected graph. Weights must not be negative.
    b : array-like of shape (n,) or (n, r)
        One right-hand side, or r of them, with rows in the order of `g.vertices`.
    gamma : float
        The γ added to the diagonal. If it is 0, `b` must sum to 0 over every component, and so does
        x.
    tol : float
        Each column's residual is at most tol·‖b‖.
    weighted : bool
        False counts every edge as 1.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array shaped like `b`
        The solution x, as float64.

    Examples
    --------
    A unit of current enters a path at one end and leaves at the other. These are the voltages:

    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> pg.solve_laplacian(path, [1, 0, 0, -1]).round(2)
    array([ 1.5,  0.5, -0.5, -1.5])
    """
    return Solver(g, weighted=weighted, gamma=gamma).solve(b, tol, progress=progress)


def solve_sdd(
    A: Any, b: Any, *, tol: float = 1e-8, device: str = "auto", progress: bool = False
) -> Array:
    """Solve Ax = b for a symmetric, diagonally dominant matrix.

    A `Solver` does the same and keeps its set-up, and `Solver.solve` has the details.

    Parameters
    ----------
    A : SciPy, cupyx or dense matrix of shape (n, n)
        Symmetric, with each diagonal entry at least the sum of the sizes of its row's others.
    b : array-like of shape (n,) or (n, r)
        One right-hand side, or r of them.
    tol : float
        Each column's residual is at most tol·‖b‖.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array shaped like `b`
        The solution x, as float64.

    Examples
    --------
    >>> pg.solve_sdd([[3, 1], [1, 2]], [5, 5]).round(2)
    array([1., 2.])
    """
    if isinstance(A, Graph):
        raise TypeError("solve_sdd needs a matrix; solve_laplacian takes a graph")
    return Solver(A, device=device).solve(b, tol, progress=progress)
