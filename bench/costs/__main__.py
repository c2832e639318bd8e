"""Count the work of the CUDA path on a simulated GPU. Counts are not timings."""

import argparse
import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from bench import pages
from bench.checkout import ROOT, checkout
from bench.costs import targets
from bench.costs.jobs import GRAPHS, JOBS
from bench.figures import markdown
from bench.graphs import FILES
from pggpu.backends.cuda.runtime import sources

Figures = dict[str, Any]

PAGE = ROOT / "docs" / "gpu-costs.md"
_LARGER = "kron17", "kron18", "web", "words"  # on which every job would take the simulator hours
_TILES = "tiles"  # the table of graphs that stay on the host
_FEW_JOBS = "triangles", "vertex-triangles", "jaccard", "adamic-adar", "default-sketch"
_TOTALS = {
    "warp_instructions": "Warp instructions",
    "doubles": "In float64",
    "sectors": "Sectors",
    "atomics": "Atomics",
    "shared_atomics": "Shared atomics",
    "launches": "Launches",
    "library_calls": "Library calls",
    "sorted_keys": "Keys sorted",
    "waits": "Waits",
    "peak_bytes": "Peak bytes",
}
_TITLES = *_TOTALS.values(), "Main kernel", "Lanes", "Slowest block"


def count(code: Path, folder: Path, graph: str, jobs: list[str]) -> Iterator[Figures]:
    """Count with the pggpu that is in `code`, in a process of its own."""
    command = [sys.executable, "-P", "-m", "bench.costs.count", str(folder), graph, *jobs]
    paths = {"PYTHONPATH": os.pathsep.join(map(str, (code, ROOT)))}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | paths) as counter:
        yield from map(json.loads, counter.stdout)
    if counter.returncode:
        raise SystemExit(f"counting on {graph} failed")


def short(value: float) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if value >= 0.9995 * size:
            return f"{value / size:.3g}{letter}"
    return f"{value:.0f}"


def cells(figures: Figures) -> list[str]:
    name, main = next(iter(figures["kernels"].items()))
    totals = [short(figures[key]) for key in _TOTALS]
    return [*totals, f"`{name}`", f"{main['active_lanes']:.0%}", f"{main['imbalance']:.1f}×"]


def print_row(*row: str) -> None:
    print("| " + " | ".join(row) + " |", flush=True)


def print_heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def count_tiles(folder: Path, is_written: bool) -> None:
    command = [sys.executable, "-m", "bench.costs.tiles", str(folder)]
    table = subprocess.check_output(command, cwd=ROOT, text=True).strip()
    print(f"\n### {_TILES}\n\n{table}")
    if is_written:
        publish(_TILES, table)


def publish(part: str, table: str) -> None:
    """Counts depend on the compiler and on CuPy's kernels, but not on the machine."""
    found = {each.name: each.version for each in distributions()}
    names = sorted(name for name in found if re.match("pggpu$|cupy|nvidia.cuda.nvrtc", name))
    software = ", ".join(f"{name} {found[name]}" for name in names)
    pages.write(PAGE, part, f"{table}\n\nCounted with {software}.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.costs", description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"default: all of {', '.join(JOBS)}")
    parser.add_argument(
        "--on", nargs="+", choices=[*GRAPHS, _TILES], help="default: those of the manual"
    )
    parser.add_argument("--against", metavar="COMMIT", help="count an earlier commit's work too")
    parser.add_argument("--kernels", type=int, default=0, help="list so many of each job's kernels")
    parser.add_argument("--graphs", type=Path, default=ROOT.parent / "shared" / "graphs")
    parser.add_argument("--no-write", action="store_true", help="leave the manual alone")
    args = parser.parse_args()
    if unknown := set(args.jobs) - set(JOBS):
        parser.error(f"unknown jobs: {', '.join(unknown)}")
    print(__doc__)
    unused = {f"{each}.{name}" for each in sources.families() for name in sources.signatures(each)}
    with checkout(args.against, "pggpu", "kernels") if args.against else nullcontext() as earlier:
        for graph in args.on or pages.parts(PAGE):
            if graph == _TILES:
                if not args.jobs:
                    count_tiles(args.graphs, is_written=not args.no_write)
                continue
            if graph in FILES and not (args.graphs / FILES[graph]).exists():
                print(f"\n{graph} is skipped, as there is no {args.graphs / FILES[graph]}.")
                continue
            jobs = args.jobs or list(_FEW_JOBS if graph in _LARGER else JOBS)
            print_heading(graph, "Job", *_TITLES)
            runs = [count(code, args.graphs, graph, jobs) for code in (ROOT, earlier) if code]
            now, before = {}, {}
            for job, figures, *old in zip(jobs, *runs, strict=True):
                now[job] = figures
                unused -= set(figures["launched"])
                print_row(job, *cells(figures))
                for before[job] in filter(None, old):
                    print_row(f"… at {args.against}", *cells(before[job]))
                for name, each in list(figures["kernels"].items())[: args.kernels]:
                    own = dict.fromkeys(_TOTALS, 0) | each | {"kernels": {name: each}}
                    print_row("…", *cells(own))
            if not args.jobs and not args.no_write and graph in pages.parts(PAGE):
                rows = ([job, *cells(each)] for job, each in now.items())
                publish(graph, markdown(["Job", *_TITLES], rows))
            print_heading(f"Targets on {graph}", "Measure", "Counted", "Target")
            for target in targets.of(graph, now, before):
                print_row(*target.cells())
    if not args.jobs and args.on != [_TILES]:
        print(f"\nKernels that no job launched: {', '.join(sorted(unused)) or 'none'}")


if __name__ == "__main__":
    main()
