"""Which of our functions the user called, so that errors and warnings from deep inside name it."""

from collections.abc import Iterator
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")

outermost: ContextVar[str] = ContextVar("pggpu_called", default="")


def users_own(each: Iterator[Item]) -> Iterator[Item]:
    """A user's generator may call us in turn, and those calls are the user's too."""
    while True:
        token = outermost.set("")
        try:
            taken = list(islice(each, 1))
        finally:
            outermost.reset(token)
        if not taken:
            return
        yield taken.pop()
