"""Temporary files, for what does not fit in memory."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager


class NoRoom(OSError):
    """For a temporary file."""


@contextmanager
def spilling(things: str) -> Iterator[None]:
    """Say which disk is full, since the caller never named it."""
    try:
        yield
    except OSError as error:
        advice = f"{things} are kept there; set TMPDIR to a larger folder"
        raise NoRoom(error.errno, f"{error.strerror}: {advice}", tempfile.gettempdir()) from error
