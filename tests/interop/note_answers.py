"""A plugin for NetworkX's test suite, which notes the functions that the backend answered."""

import functools
from pathlib import Path

from pggpu.interop import nx as backend

answered = set()


def _noting(function):
    @functools.wraps(function)
    def call(*arguments, **options):
        result = function(*arguments, **options)
        answered.add(function.__name__)
        return result

    return call


def pytest_sessionstart():
    for name in backend.__all__:
        setattr(backend, name, _noting(getattr(backend, name)))


def pytest_sessionfinish():
    Path("answered").write_text(" ".join(sorted(answered)))
