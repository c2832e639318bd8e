"""Measure pggpu against its peers and its targets, in one run on this machine."""

import argparse
import json
import platform
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import pggpu as pg
from bench import (
    backend,
    commands,
    distances,
    gpu,
    hardware,
    learning,
    neighborhoods,
    ranking,
    reading,
    scale,
    search,
    sketch_streams,
    sketches,
    smoothing,
    spectral,
    streaming,
    structure,
    triangles,
)
from bench.checkout import ROOT
from bench.measure import Bench, Result
from pggpu.backends.threads import num_threads

SECTIONS = {
    "exact": triangles.exact,
    "estimates": triangles.estimates,
    "coverage": triangles.coverage,
    "similarity": neighborhoods.jaccard,
    "cliques": neighborhoods.cliques,
    "sketches": sketches.speed,
    "sketches-22": sketches.kronecker_22,
    "sketch-worst": sketches.worst_cases,
    "sketch-promises": sketches.promises,
    "sketch-triangles": sketches.vertex_triangles,
    "stream-clusters": sketch_streams.clustering,
    "stream-triangles": sketch_streams.triangles,
    "chart": sketches.chart,
    "top-pairs": ranking.top_pairs_and_links,
    "search": search.in_graphs,
    "near-duplicates": search.near_duplicates,
    "near-duplicates-growth": search.growth,
    "recommend": search.recommendations,
    "communities": structure.communities,
    "cores": structure.cores,
    "strong": structure.strong_components,
    "centrality": distances.centralities,
    "diameter": distances.diameters,
    "distribution": distances.distribution,
    "reach": distances.sketches,
    "solver": spectral.solver,
    "resistances": spectral.resistances,
    "sparsifiers": spectral.sparsifiers,
    "smoothing": smoothing.denoising,
    "labels": learning.labels,
    "propagation": learning.propagation,
    "neighbors": learning.neighbors,
    "eigenfunctions": learning.eigenfunctions,
    "stream": streaming.memory,
    "cluster": streaming.two_workers,
    "networkx": backend.through_networkx,
    "bandwidth": hardware.bandwidth,
    "threads": hardware.threads,
    "vectors": hardware.vector_width,
    "growth": hardware.growth,
    "gpu": gpu.against_the_cpu,
    "reading": reading.text_edge_list,
    "graphml": reading.graphml,
    "startup": reading.startup,
    "commands": commands.every_command,
    "first-report": commands.first_report,
    "scale": scale.kronecker_22,
    "hyperball": scale.hyperball_22,
    "interrupts": scale.interrupts,
}
LIBRARIES = (
    "numpy",
    "numba",
    "networkx",
    "networkit",
    "python-graphblas",
    "sparse_dot_topn",
    "similaripy",
    "rensa",
    "datasketch",
    "approx-chol",
    "igraph",
    "scikit-learn",
    "graphlearning",
    "pynndescent",
)


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def print_row(cells: list[str]) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"default: all of {', '.join(SECTIONS)}")
    parser.add_argument("--graphs", type=Path, default=ROOT.parent / "shared" / "graphs")
    parser.add_argument("--json", type=Path, default=ROOT / "bench" / "results.json")
    parser.add_argument("--threads", type=int, default=num_threads())
    args = parser.parse_args()
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(unknown)}")

    bench = Bench(args.graphs, args.threads)
    machine = {"cpu": processor(), "threads": args.threads, "gpu": bench.gpu}
    machine |= {name: version(name) for name in LIBRARIES}
    print(
        f"pggpu {pg.__version__}", *(f"{key} {value}" for key, value in machine.items()), sep=", "
    )
    if not args.graphs.is_dir():
        print(f"There are no public graphs in {args.graphs}, so only generated ones are used.")

    results = {}
    for name in args.sections or SECTIONS:
        print(f"\n### {name}\n")
        titles = Result.titles(bool(bench.gpu))
        print_row(titles)
        print_row(["---"] * len(titles))
        results[name] = []
        for result in SECTIONS[name](bench):
            print_row(result.cells(bool(bench.gpu)))
            results[name].append(asdict(result) | {"met": result.met})
    args.json.write_text(json.dumps({"machine": machine, "results": results}, indent=1))


if __name__ == "__main__":
    main()
