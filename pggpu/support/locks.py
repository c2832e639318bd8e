"""The lock of an object that changes after it is made, and that threads may share."""

import os
import threading
from typing import Any
from weakref import WeakSet


class Lock:
    """Re-entrant. A copy or a pickle gets a new one, so its holder stays picklable."""

    def __init__(self) -> None:
        self.inner = threading.RLock()
        with _listing:
            _locks.add(self)

    def __enter__(self) -> None:
        self.inner.acquire()

    def __exit__(self, *failure: Any) -> None:
        self.inner.release()

    def __reduce__(self) -> tuple[Any, ...]:
        return Lock, ()


_locks: WeakSet[Lock] = WeakSet()
_listing = threading.RLock()
_held_for_fork: list[Any] = []


def _hold_all() -> None:
    """Wait out other threads' changes, or a child would inherit half of one, locked for ever."""
    while True:
        with _listing:
            busy = None
            for each in [_listing, *(lock.inner for lock in _locks)]:
                if each.acquire(blocking=False):
                    _held_for_fork.append(each)
                else:
                    busy = each
            if busy is None:
                return
            _release_all()  # its holder may need one of these to finish
        with busy:
            pass


def _release_all() -> None:
    held, _held_for_fork[:] = _held_for_fork[:], []
    for each in held:
        each.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_hold_all, after_in_parent=_release_all, after_in_child=_release_all)
