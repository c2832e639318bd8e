"""The base of objects that threads may share, and that keep what they work out."""

from typing import Any


class Caching:
    """For a class with a `cached_property`, which one thread may fill while another pickles."""

    __slots__ = ()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self).copy()
