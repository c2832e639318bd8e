"""How many CPU threads pggpu uses. Kept apart from cpu/ so that setting it loads no compiler."""

import os

from pggpu.support import checks

_MOST_THREADS = 1024
_chosen: int | None = None


def set_num_threads(n: int | None) -> None:
    """Set how many CPU threads pggpu uses from now on. Results do not depend on it.

    Parameters
    ----------
    n : int or None
        From 1 to 1,024. None restores the default, which is every core this process may use.

    Examples
    --------
    >>> pg.set_num_threads(1)  # leave the other cores free
    >>> pg.count_triangles(pg.Graph.from_edges([0, 1, 2], [1, 2, 0]))
    1
    >>> pg.set_num_threads(None)
    """
    global _chosen
    _chosen = None if n is None else checks.integer("the number of threads", n, 1, _MOST_THREADS)


def num_threads() -> int:
    if _chosen is not None:
        return _chosen
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
