"""From a sketch table straight to finished scores."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.measures import SCALES
from pggpu.backends.contracts.scoring import Compared, Directory, Request
from pggpu.backends.contracts.tables import BOTTOM
from pggpu.backends.cuda.csr import edges_of
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import edge_threads, lanes_for, lanes_to_compare, record
from pggpu.support.arrays import Counts, Scores, Vertices
from pggpu.support.ragged import Csr

_ALL_HAVE_ROWS = ((None, None, None, 0), None)


def score_pairs(
    rows: Compared, directory: Directory | None, us: Vertices, vs: Vertices, request: Request
) -> Scores:
    return _score("pairs", rows, directory, request, len(us), len(us), us, vs)


def score_edges(rows: Compared, directory: Directory | None, csr: Csr, request: Request) -> Scores:
    count, threads = csr.num_arcs // 2, edge_threads(csr)
    return _score("edges", rows, directory, request, count, threads, edges_of(csr))


def scale_edges(csr: Csr, common: Counts, request: Request) -> Scores:
    results = gpu.xp.empty((1 if request.z is None else 3, len(common)), np.float64)
    out = (SCALES.index(request.scale), 0.0, results, len(common))
    gpu.launch("scoring.scale_edges", edge_threads(csr), edges_of(csr), common, len(results), out)
    return results


def sum_at_ends(csr: Csr, values: Scores) -> Scores:
    sums = gpu.xp.zeros(csr.num_rows, np.float64)
    gpu.launch("scoring.add_to_ends", edge_threads(csr), edges_of(csr), values, sums)
    return sums


def _score(
    items: str,
    rows: Compared,
    directory: Directory | None,
    request: Request,
    count: int,
    threads: int,
    *pairs: Any,
) -> Scores:
    job, parts = ("score", 1) if request.z is None else ("bound", 3)
    results, words = gpu.xp.empty((parts, count), np.float64), rows.table.shape[1]
    given = _ALL_HAVE_ROWS if directory is None else (record(directory.csr), directory.entries)
    lanes = lanes_for(words) if rows.rule == BOTTOM else lanes_to_compare(rows.table)
    out = (SCALES.index(request.scale), request.z or 0.0, results, count)
    gpu.launch(f"scoring.{job}_{items}", threads, (*rows, words), given, lanes, out, *pairs)
    return results
