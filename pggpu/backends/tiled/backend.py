"""The host as a `Backend`, with a GPU to work for it."""

import threading
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.backend import CPU, CpuBackend
from pggpu.backends.cuda.runtime.allocators import available_bytes
from pggpu.backends.cuda.runtime.backend import CudaBackend
from pggpu.backends.cuda.runtime.conveyor import Conveyor
from pggpu.backends.memory import format_bytes
from pggpu.backends.tiled import comparing, tables, triangles

_USED_SHARE = 0.9  # of the free memory. The rest is for the pool's gaps, and for kernels' code
_ROUNDING_BYTES = 8192  # since each array takes a multiple of 512
_LEAST_ROOM = 4096
_RETREAT = 0.7  # from a room that turned out too large to the next
_COPIED_BYTES = 1 << 20  # by one thread at a time

# Each takes a conveyor, and then the arguments of the primitive. All others run on the CPU.
# So does one that returns None, as a few do if a single row of a sketch outgrows a tile.
_ON_THE_CARD: dict[str, dict[str, Callable[..., Any]]] = {
    "triangles": {
        "count": triangles.count,
        "count_at_vertices": triangles.count_at_vertices,
        "count_on_edges": comparing.count_on_edges,
        "sum_on_edges": comparing.sum_on_edges,
    },
    "intersect": {
        "count_common": comparing.count_common,
        "sum_common": comparing.sum_common,
        "sum_lesser": comparing.sum_lesser,
    },
    "scoring": {"score_pairs": comparing.score_pairs, "score_edges": comparing.score_edges},
    "adaptive": {"build": tables.build_adaptive},
    "bbit": {"build": tables.build_bbit},
    "bloom": {"build": tables.build_bloom},
    "minhash": {"build_khash": tables.build_khash, "build_onehash": tables.build_onehash},
}


class TiledBackend(CpuBackend):
    """It lasts for one call. What it makes goes back to the CPU's own backend."""

    def __init__(self, card: CudaBackend) -> None:
        self._card, self._lock = card, threading.Lock()  # batches may run at once

    def __getattr__(self, family: str) -> Any:
        found = getattr(CPU, family)
        if family in _ON_THE_CARD:
            jobs = _ON_THE_CARD[family].items()
            own: dict[str, Any] = {
                name: partial(self._run, job, getattr(found, name)) for name, job in jobs
            }
            if family == "triangles":  # the caller asked for the card, whose tiles are of ranks
                own["count_thin"] = lambda csr: None
            found = vars(self)[family] = SimpleNamespace(**vars(found) | own)
        return found

    def _run(self, job: Callable[..., Any], on_cpu: Callable[..., Any], *arguments: Any) -> Any:
        result = self._in_tiles(job, *arguments)
        return on_cpu(*arguments) if result is None else result

    def _in_tiles(self, job: Callable[..., Any], *arguments: Any) -> Any:
        """If another program takes memory meanwhile, the job starts again in smaller tiles."""
        card, room = self._card, np.inf
        with self._lock, card.activate():
            while True:
                free = available_bytes(card.xp)
                room = int(min(_USED_SHARE * free - _ROUNDING_BYTES, _RETREAT * room))
                if room < _LEAST_ROOM:
                    raise MemoryError(
                        f"{card.name} has {format_bytes(free)} free, which is too little even "
                        "for tiles: free some of its memory, or leave out device"
                    )
                try:
                    with Conveyor(card, room, _copy) as conveyor:
                        return job(conveyor, *arguments)
                except MemoryError as error:
                    if not card.has_run_out(error):
                        raise


def _copy(target: np.ndarray, source: np.ndarray) -> None:
    """One core cannot keep a GPU's bus busy."""

    def copy_tiles(start: int) -> None:
        target[start : start + _COPIED_BYTES] = source[start : start + _COPIED_BYTES]

    pool.for_each(copy_tiles, range(0, len(source), _COPIED_BYTES), work=len(source) // 32)
