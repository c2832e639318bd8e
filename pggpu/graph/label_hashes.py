"""Numbers that stand for labels wherever the other labels are not known, as in a stream.

They depend on nothing but the label. Saved sketches hold hashes of them, so they must never change.
"""

import hashlib
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.inputs import for_kernel, is_object_array
from pggpu.support.arrays import Array, Keys, Vertices
from pggpu.support.seeds import mixed

SMALL = 2**31  # integers from 0 to below this stand for themselves
_MANY_STRINGS = 1 << 16  # for fewer, loading a kernel would take longer


def _digest(label: str | int) -> int:
    text = str(label).encode("utf-8", "surrogatepass")
    return int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little")


def label_keys(backend: Backend, labels: Array) -> Keys:
    """Return 64 bits for each result of `label_array`. Two labels as good as never share them."""
    if not is_object_array(labels):
        return _integer_keys(backend.xp, labels)
    if len(labels) and isinstance(labels[0], str):
        return backend.asarray(_string_keys(labels.tolist()))
    fits = (labels >= -(2**63)) & (labels < 2**63)
    keys = _integer_keys(np, np.where(fits, labels, 0).astype(np.int64))
    keys[~fits] = [_digest(label) for label in labels[~fits]]
    return backend.asarray(keys)


def _string_keys(labels: list[str]) -> Keys:
    if len(labels) >= _MANY_STRINGS:
        from pggpu.backends.cpu.text.blake2 import digests

        if (keys := digests(labels)) is not None:
            return keys
    return np.fromiter(map(_digest, labels), np.uint64, len(labels))


def _integer_keys(xp: Any, labels: Array) -> Keys:
    keys = labels.astype(np.int64).view(np.uint64)
    if len(keys) == 0 or int(keys.max()) < SMALL:
        return keys
    return xp.where(keys < np.uint64(SMALL), keys, mixed(keys))


def member_ids(backend: Backend, labels: Array) -> Vertices:
    """Return the 31 bits that a sketch hashes. Two labels share them once in 2**31, and then
    count as one neighbour."""
    if labels.dtype == np.int32 and len(labels) and int(labels.min()) >= 0:
        return for_kernel(backend, labels, np.int32)
    return ids_of_keys(backend.xp, label_keys(backend, labels))


def ids_of_keys(xp: Any, keys: Keys) -> Vertices:
    return xp.where(keys < np.uint64(SMALL), keys, keys >> np.uint64(33)).astype(np.int32)
