"""Maximal cliques and a largest one."""

import numpy as np

from pggpu.backends.contracts.cliques import ROOT, Shelf, Turn
from pggpu.backends.cuda.cliques import share_out, shelf_record
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import record
from pggpu.support.arrays import Offsets, Totals, Vertices
from pggpu.support.ragged import Csr


def list_maximal(csr: Csr, oriented: Csr, turn: Turn, least: int, found: Shelf) -> None:
    roots = turn.branches[:, ROOT]
    words = (oriented.sizes_at(roots) + 31) // 32 + 2  # of an outsider: its row, and two lists
    threads, fields = share_out(turn, int((csr.sizes_at(roots) * words).max()))
    search = record(csr), record(oriented), fields, least, shelf_record(found)
    gpu.launch("bron_kerbosch.list_maximal", threads, *search)


def find_larger(oriented: Csr, turn: Turn, size: int, found: Shelf) -> None:
    threads, fields = share_out(turn)
    search = record(oriented), fields, size + 1, shelf_record(found)
    gpu.launch("bron_kerbosch.find_larger", threads, *search)


def spell(oriented: Csr, rows: Totals, picks: Offsets, size: int) -> Vertices:
    cliques = gpu.xp.empty((len(picks), size), np.int32)
    found = rows, rows.shape[1], picks, len(picks)
    gpu.launch("bron_kerbosch.spell", len(picks), record(oriented), *found, size, cliques)
    return cliques
