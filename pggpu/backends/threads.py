"""How many CPU threads pggpu uses. Kept apart from cpu/ so that setting it loads no compiler."""

import os

from pggpu.support import checks

_MOST_THREADS = 1024
_chosen: int | None = None


def set_num_threads(n: int | None) -> None:
    """Use `n` CPU threads from now on; None restores the default, every core this process may use.

    Results do not depend on the number of threads.
    """
    global _chosen
    _chosen = None if n is None else checks.integer("the number of threads", n, 1, _MOST_THREADS)


def num_threads() -> int:
    if _chosen is not None:
        return _chosen
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
