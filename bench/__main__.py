"""Measure pggpu against its peers and its targets, and write the figures into the manual."""

import argparse
import json
import math
import os
import pickle
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from importlib.metadata import distributions
from pathlib import Path

from bench import headlines, pages
from bench.checkout import ROOT
from bench.figures import Figure, Table, tables
from bench.sections import SECTIONS
from pggpu.backends.threads import num_threads

PAGE, README = ROOT / "docs" / "benchmarks.md", ROOT / "README.md"
RESULTS = ROOT / "bench" / "results"
_LIBRARIES = """pggpu numpy numba scipy networkx networkit igraph python-graphblas sparse-dot-topn
similaripy rensa datasketch daft approx-chol pyamg scikit-learn graphlearning pynndescent dask
orbit-count"""
_THREAD_SETTINGS = "OMP", "OPENBLAS", "NUMBA", "RAYON"


def machine(threads: int) -> str:
    """A line for the hardware, and one for the software."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    vectors = " with AVX-512" * any("avx512f" in line for line in lines)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    versions = {each.name.lower().replace("_", "-"): each.version for each in distributions()}
    software = [f"{name} {versions[name]}" for name in _LIBRARIES.split() if name in versions]
    return (
        f"- **Machine:** {names[0] if names else platform.processor()}{vectors}, "
        f"{threads} threads, {memory:.0f} GiB of memory, {platform.system()}.\n"
        f"- **Software:** Python {platform.python_version()}, {', '.join(software)}."
    )


def run(name: str, args: argparse.Namespace, cache: Path) -> tuple[bool, list[Figure]]:
    """Return whether a section came to its end, and its figures."""
    output = cache / f"{name}.pickle"
    words = name, args.graphs.resolve(), cache, args.rehearse, args.threads, output
    settings = {f"{library}_NUM_THREADS": str(args.threads) for library in _THREAD_SETTINGS}
    settings["PGGPU_BENCH_TEXTS"] = str(args.texts.resolve()) if args.texts else ""
    command = [sys.executable, "-m", "bench.sections", *map(str, words)]
    status = subprocess.run(command, cwd=ROOT, env=os.environ | settings).returncode
    return status == 0, pickle.loads(output.read_bytes()) if output.exists() else []


def save(name: str, where: str, figures: list[Figure], cache: Path) -> None:
    RESULTS.mkdir(exist_ok=True)
    record = {"machine": where, "figures": [asdict(figure) for figure in figures]}
    (RESULTS / f"{name}.json").write_text(json.dumps(record, indent=1))
    if name == "chart":
        shutil.copy(cache / "sketches.png", RESULTS)


def publish(name: str, replace: bool) -> None:
    """Write a section's saved figures into the pages, which hold those of one machine."""
    record = json.loads((RESULTS / f"{name}.json").read_text())
    figures = [Figure(**each | {"table": Table(**each["table"])}) for each in record["figures"]]
    figures = [figure for figure in figures if figure.table.in_manual]
    if not figures and name != "chart":
        return
    held, where = pages.read(PAGE, "machine"), record["machine"]
    if held.splitlines()[0] not in (pages.UNMEASURED, where.splitlines()[0]):
        if not replace:
            print("The manual is left alone, as it has another machine's figures. See --replace.")
            return
        for page in (PAGE, README):
            for part in pages.parts(page):
                pages.write(page, part, pages.UNMEASURED)
    pages.write(PAGE, "machine", where)
    if name == "chart":
        shutil.copy(RESULTS / "sketches.png", PAGE.parent)
        return
    pages.write(PAGE, name, tables(figures))
    if any(headline.section == name for headline in headlines.HEADLINES.values()):
        speeds = headlines.updated(pages.read(README, "speeds"), name, figures)
        pages.write(README, "speeds", speeds)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", help=f"default: all of {', '.join(SECTIONS)}")
    add("--graphs", type=Path, default=ROOT.parent / "shared" / "graphs", help="the public graphs")
    add("--texts", type=Path, help="a folder of documents, in place of made-up texts")
    add("--threads", type=int, default=num_threads())
    add("--minutes", type=float, default=math.inf, help="start no section after so long")
    add("--rehearse", action="store_true", help="run on tiny inputs, and keep nothing")
    add("--no-write", action="store_true", help="leave the manual and the README alone")
    add("--replace", action="store_true", help="clear another machine's figures from the manual")
    add("--saved", action="store_true", help="measure nothing, and write the last results again")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(unknown)}")
    return args


def main() -> None:
    args, start = arguments(), time.perf_counter()
    names, where = args.sections or list(SECTIONS), machine(args.threads)
    if args.saved:
        for name in names:
            if (RESULTS / f"{name}.json").exists():
                publish(name, args.replace)
        return
    print(where, "\n\nA REHEARSAL: these figures mean nothing." * args.rehearse, flush=True)
    if not args.rehearse:  # so that no job's only round compiles
        compiling = [sys.executable, "-m", "pggpu", "compile", "--device", "cpu"]
        subprocess.run(compiling, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    failed, left, missed = [], [], []
    with tempfile.TemporaryDirectory() as cache:
        for name in names:
            if time.perf_counter() - start > 60 * args.minutes:
                left.append(name)
                continue
            print(f"\n### {name}\n", flush=True)
            before = time.perf_counter()
            has_ended, figures = run(name, args, Path(cache))
            verdicts = [verdict for figure in figures if (verdict := figure.verdict())]
            missed += [verdict for verdict in verdicts if not verdict.startswith("met")]
            print(tables(figures), "", *(f"- {verdict}" for verdict in verdicts), sep="\n")
            if not has_ended:
                failed.append(name)
            elif not args.rehearse:
                save(name, where, figures, Path(cache))
                if not args.no_write:
                    publish(name, args.replace)
            now, outcome = time.perf_counter(), "took" if has_ended else "FAILED after"
            print(
                f"\n{name} {outcome} {now - before:.0f} s; {now - start:.0f} s in all.", flush=True
            )
    if missed and len(names) > 1:
        print("\n### Targets not met\n", *(f"- {verdict}" for verdict in missed), sep="\n")
    if left:
        print(f"\nThere was no time for these sections: {' '.join(left)}")
    if failed:
        raise SystemExit(f"\nThese sections failed, and were not written: {' '.join(failed)}")


if __name__ == "__main__":
    main()
