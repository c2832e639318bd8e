"""Keeping NumPy's BLAS on one thread for a while.

After even a small product, its workers go on spinning on the cores that our pool needs next.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from pggpu.support.locks import Lock


class _Limit:
    """The setting is the whole process's, so the last of our threads to leave restores it."""

    lock, holders, undo = Lock(), 0, ExitStack()


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    with _Limit.lock:
        if _Limit.holders == 0:
            _Limit.undo.enter_context(_libraries().limit(limits=1))
        _Limit.holders += 1
    try:
        yield
    finally:
        with _Limit.lock:
            _Limit.holders -= 1
            if _Limit.holders == 0:
                _Limit.undo.close()
