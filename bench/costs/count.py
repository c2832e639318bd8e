"""Prints a line of JSON for each job: python -m bench.costs.count FOLDER GRAPH JOB ..."""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bench.checkout import ROOT
from tests import simulation
from tests.simulation.cuda_api import card
from tests.simulation.meter import Work, metered

PROCESSORS = 108  # as in an A100


def _kernel_figures(work: Work) -> dict[str, Any]:
    names = ("warp_instructions", "doubles", "sectors", "atomics", "shared_atomics")
    names += ("active_lanes", "imbalance")
    return {name: getattr(work, name) for name in names} | {"launches": len(work.launches)}


def figures(work: Work) -> dict[str, Any]:
    kernels = {name: _kernel_figures(each) for name, each in work.by_kernel().items()}
    return _kernel_figures(work) | {
        "library_calls": len(work.library_calls),
        "sorted_keys": sum(work.sorted_keys),
        "waits": work.waits,
        "peak_bytes": work.peak_bytes,
        "kernels": kernels,
    }


def main(folder: str, graph: str, *jobs: str) -> None:
    simulation.install()
    card.processors, card.memory = PROCESSORS, 40 * 2**30
    warnings.simplefilter("ignore")  # a weak sketch costs what a strong one does
    import pggpu as pg
    from bench.costs.jobs import GRAPHS, JOBS

    g = GRAPHS[graph](Path(folder))
    for name in jobs:
        try:
            with g.backend.activate():
                job = JOBS[name](g)
                (launched := g.backend.launcher.launched).clear()
                with metered() as work:
                    job()
        except (AttributeError, TypeError, ValueError):
            if Path(pg.__file__).is_relative_to(ROOT):
                raise
            print("null", flush=True)  # an earlier commit cannot do this job
            continue
        counted = figures(work) | {"launched": sorted(launched)}
        if name == "default-sketch":
            counted["kind"] = pg.sketch(g).kind
        if name in ("bloom-scores", "bbit-scores"):  # a score and two rows for each edge
            row_bytes = 4 * pg.sketch(g, name.removesuffix("-scores")).table.shape[1]
            starts = np.arange(8) * row_bytes  # rows are not padded, so some straddle a boundary
            spans = (starts + row_bytes - 1) // 32 - starts // 32 + 1
            counted["occupied"] = g.num_edges * (8 / 32 + 2 * spans.mean())
        if name == "signatures":  # a text's row, witnesses and digest take six sectors
            counted["text"] = len("".join(job.args[0]).encode()) / 32
            counted["read"] = counted["sectors"] - 6 * sum(map(bool, job.args[0]))
        print(json.dumps(counted), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
