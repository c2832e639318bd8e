"""Warnings about items that can be read as texts, but were probably meant as something else."""

import os
import re
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from pggpu.errors import warn

_TABLE_SUFFIX = re.compile(
    r"\.(?:parquet|pq|jsonl?|ndjson|csv|tsv|tab)(?:\.(?:gz|bz2|xz|zstd?))?\Z", re.IGNORECASE
)


def has_table_suffix(name: str) -> bool:
    return _TABLE_SUFFIX.search(name[-16:]) is not None


def _names_table(text: Any) -> bool:
    """The suffix comes first, since a query has no time to ask the disk."""
    return isinstance(text, str) and has_table_suffix(text) and os.path.isfile(text)


def question_names(texts: Any) -> None:
    if _names_table(texts[0]) and all(map(_names_table, texts)):
        _warn_of_names(texts[0])


def _warn_of_names(name: str) -> None:
    warn(
        f"strings such as {name!r} are read as texts, though each names a file; to read the "
        "files, pass pathlib.Path objects or one pattern"
    )


def is_plain_batch(item: Any) -> bool:
    """Whether this is a container that rows and tokens come in too."""
    return isinstance(item, list | tuple | set | frozenset) or (
        isinstance(item, np.ndarray) and item.ndim == 1
    )


def _count_words(item: Any) -> int:
    """Count up to two, which also stands for what is no string."""
    return len(item.split(None, 1)) if isinstance(item, str | bytes) else 2


class Doubts:
    """Watches a stream's items. Each doubt costs nothing once an item has settled it."""

    def __init__(self) -> None:
        self.name: str | None = None
        self.are_names = self.are_tokens = True
        self.example = ""  # the first batch that holds a word
        self.count = self.width = 0
        self.id_places: list[int] = []  # where every batch has had one word

    def see(self, item: Any) -> None:
        if isinstance(item, str):
            if self.are_names:
                self.are_names, self.name = _names_table(item), self.name or item
        elif (self.are_tokens or self.id_places) and is_plain_batch(item):
            self._see_batch(list(item))

    def _see_batch(self, batch: list[Any]) -> None:
        if not self.count:
            self.width, self.id_places = len(batch), list(range(len(batch)))
        self.count += 1
        places: Iterable[int] = self.id_places if len(batch) == self.width else ()
        self.id_places = [at for at in places if _count_words(batch[at]) == 1]
        self.are_tokens = self.are_tokens and all(_count_words(each) < 2 for each in batch)
        if not self.example and any(_count_words(each) == 1 for each in batch):
            self.example = reprlib.repr(batch)

    def voice(self) -> None:
        if self.name and self.are_names:
            _warn_of_names(self.name)
        start = f"each item, such as {self.example}, is read as a batch of texts, though"
        if self.example and self.are_tokens:
            warn(f"{start} every text is then one word; if these are tokens, pass ' '.join(tokens)")
        elif self.id_places and self.count > 1 + self.width // 4:  # wide ones agree by chance
            warn(f"{start} they look like rows with an id; if so, pass the texts alone, or a dict")
