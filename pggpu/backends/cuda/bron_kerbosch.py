"""Maximal cliques and a largest one."""

import numpy as np

from pggpu.backends.contracts.cliques import ROOT, Shelf, Turn
from pggpu.backends.cuda.cliques import share_out, shelf_record
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import record, teams_for
from pggpu.support.arrays import Array, Offsets, Totals, Vertices
from pggpu.support.ragged import Csr, offsets_of


def list_maximal(csr: Csr, oriented: Csr, turn: Turn, least: int, found: Shelf) -> None:
    xp, roots = gpu.xp, turn.branches[:, ROOT]
    # An outsider takes a row of bits and a place in two lists.
    needs = csr.sizes_at(roots) * ((oriented.sizes_at(roots) + 31) // 32 + 2)
    starts = offsets_of(xp, needs)
    most, total = xp.stack([needs.max(), starts[-1]]).tolist()
    rooms: tuple[Array, Array]
    if total < most * teams_for(len(roots), WARP, 4 * most):  # not every warp needs a hub's room
        (threads, fields), rooms = share_out(turn), (xp.empty(total, np.uint32), starts)
    else:
        (threads, fields), rooms = share_out(turn, most), (None, None)
    search = record(csr), record(oriented), fields, rooms, least, shelf_record(found)
    gpu.launch("bron_kerbosch.list_maximal", threads, *search)


def find_larger(oriented: Csr, turn: Turn, size: int, found: Shelf) -> None:
    threads, fields = share_out(turn)
    search = record(oriented), fields, size + 1, shelf_record(found)
    gpu.launch("bron_kerbosch.find_larger", threads, *search)


def spell(oriented: Csr, rows: Totals, picks: Offsets, starts: Offsets) -> Vertices:
    cliques = gpu.xp.empty(int(starts[-1]), np.int32)
    found = rows, rows.shape[1], picks, len(picks)
    gpu.launch("bron_kerbosch.spell", len(picks), record(oriented), *found, starts, cliques)
    return cliques
