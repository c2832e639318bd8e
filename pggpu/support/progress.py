"""A one-line progress display on standard error.

A public function opens a `task`; whatever runs beneath it calls `report` without knowing whether
anyone is watching.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")

_QUIET_SECONDS = 0.3  # quick work shows nothing, so the line never flickers


class _Line:
    def __init__(self, title: str) -> None:
        self.title = title
        self.visible_from = self.next_tally = time.monotonic() + _QUIET_SECONDS
        self.width, self.steady = 0, ""

    def show(self, text: str) -> None:
        text = f"{self.title}: {[self.steady or text, *_asides][-1]}"
        if _asides or time.monotonic() >= self.visible_from:
            self.width = max(self.width, len(text))
            print("\r" + text.ljust(self.width), end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)


_line: ContextVar[_Line | None] = ContextVar("pggpu_progress", default=None)
_asides: list[str] = []


@contextmanager
def task(title: str, visible: bool) -> Iterator[None]:
    """Show the progress of the enclosed work. An invisible task leaves an outer one showing."""
    if not visible:
        yield
        return
    line = _Line(title)
    token = _line.set(line)
    try:
        yield
    finally:
        _line.reset(token)
        line.erase()


def watched(title: str, visible: bool, items: Iterator[Item]) -> Iterator[Item]:
    """Make the items under one task, which the caller's own work between them does not see."""
    line = _Line(title) if visible else None
    try:
        while True:
            token = _line.set(line or _line.get())
            try:
                made = list(islice(items, 1))
            finally:
                _line.reset(token)
            if not made:
                return
            yield made.pop()
    finally:
        if line:
            line.erase()


def _share(step: str, done: int, total: int) -> str:
    return f"{step} {min(done / max(total, 1), 1):.0%}"


def report(step: str, done: int, total: int) -> None:
    if line := _line.get():
        line.show(_share(step, done, total))


@contextmanager
def steady(step: str, done: int, total: int) -> Iterator[None]:
    """Report this, and again in place of whatever the enclosed work reports of its own parts."""
    line = _line.get()
    if line:
        line.steady = _share(step, done, total)
        line.show(line.steady)
    try:
        yield
    finally:
        if line:
            line.steady = ""


def tally(noun: str, done: int) -> None:
    """Report work whose total is not known. It may come in very many small steps."""
    if (line := _line.get()) and time.monotonic() >= line.next_tally:
        line.next_tally = time.monotonic() + _QUIET_SECONDS / 3
        line.show(f"{done:,} {noun}")


@contextmanager
def aside(text: str) -> Iterator[None]:
    """Show this in place of the progress, during a wait in any thread that holds up all work."""
    _asides.append(text)
    try:
        if line := _line.get():  # a worker has none, but the thread that waits for it reports
            line.show(text)
        yield
    finally:
        _asides.pop()
        if line and not _asides:
            line.erase()
