"""The sections, and the process that runs one: python -m bench.sections NAME ..."""

import importlib
import pickle
import sys
from pathlib import Path

# In the order of a whole run. Each is imported only by its own process, with its peers.
SECTIONS = {
    "graphs": "measure.sizes",
    "answers": "measure.right_answers",
    "triangles": "triangles.exact",
    "jaccard": "triangles.jaccard",
    "sketches": "sketches.speed",
    "worst-edge": "promises.worst_edge",
    "false-pairs": "promises.false_pairs",
    "search": "search.in_graphs",
    "top-pairs": "search.top_pairs_and_links",
    "communities": "structure.communities",
    "betweenness": "distances.betweenness",
    "solver": "spectral.solver",
    "neighbors": "learning.neighbors",
    "survey": "survey.survey",
    "estimates": "triangles.estimates",
    "cliques": "triangles.cliques",
    "large-cliques": "patterns.large_cliques",
    "clique-coverage": "patterns.clique_coverage",
    "maximal-cliques": "patterns.maximal_cliques",
    "motifs": "patterns.motifs",
    "densest": "patterns.densest",
    "triangle-coverage": "promises.triangle_coverage",
    "sketch-errors": "promises.sketch_errors",
    "unsuited": "sketches.unsuited",
    "chart": "sketches.chart",
    "near-duplicates": "search.near_duplicates",
    "dedup": "texts.deduplication",
    "dedup-growth": "texts.growth",
    "index": "texts.index",
    "recommend": "search.recommendations",
    "ties": "ties.growth",
    "cores": "structure.cores",
    "leiden": "communities.leiden",
    "components": "structure.components",
    "searches": "paths.searches",
    "paths": "paths.paths",
    "pagerank": "ranking.pagerank",
    "local-communities": "ranking.local_communities",
    "forests": "structure.forests",
    "small-subgraphs": "nearby.small_subgraphs",
    "walks": "walks.walks",
    "batches": "walks.batches",
    "harmonic": "distances.harmonic",
    "diameter": "distances.diameters",
    "hyperball": "distances.distribution",
    "distance-sketches": "promises.distance_sketches",
    "resistances": "spectral.resistances",
    "sparsifiers": "spectral.sparsifiers",
    "denoising": "smoothing.denoising",
    "labels": "learning.labels",
    "propagation": "learning.propagation",
    "eigenvectors": "eigenvectors.embeddings",
    "kron22": "scale.kronecker_22",
    "kron26": "scale.kronecker_26",
    "large-text": "mapping.text_file",
    "mapping": "mapping.saved_graphs",
    "streams": "streaming.one_pass",
    "dask": "streaming.two_workers",
    "networkx": "backend.through_networkx",
    "priority": "backend.by_priority",
    "reading": "reading.files",
    "commands": "commands.every_command",
    "latency": "commands.latency",
    "threads": "hardware.threads",
    "serial": "serial.shares",
    "bandwidth": "hardware.bandwidth",
}


def main(name: str, folder: str, cache: str, rehearsal: str, threads: str, output: str) -> None:
    """Save the figures after each, so that a failure keeps those before it."""
    from bench.measure import Bench

    module, function = SECTIONS[name].split(".")
    section, figures = getattr(importlib.import_module(f"bench.{module}"), function), []
    for figure in section(Bench(Path(folder), Path(cache), rehearsal == "True", int(threads))):
        figures.append(figure)
        Path(output).write_bytes(pickle.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
