"""Describe a graph: its size, degrees, components and weights. Or describe a sketch."""

import argparse
from typing import Any

import pggpu
from pggpu.cli import graph_input, sketch_input
from pggpu.cli.output import print_facts
from pggpu.structure.components import component_sizes


def configure(parser: argparse.ArgumentParser) -> None:
    graph_input.add_bipartite(parser)
    graph_input.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    of_sketch: dict[str, Any] = {}
    if sketch_input.is_saved_sketch(args):
        sketch = pggpu.load(args.graph, **graph_input.placing(args))
        of_sketch = sketch_input.facts_of(sketch)
        if sketch.graph is None:
            print_facts(of_sketch | {"device": sketch.device}, args.json)
            return
    g = graph_input.read_sets(args, use_weights=True)
    if isinstance(g, pggpu.Bipartite):
        shape = {"left": g.shape[0], "right": g.shape[1], "edges": g.num_edges}
        print_facts(
            shape | {"weighted": g.weights is not None} | of_sketch | {"device": g.device},
            args.json,
        )
        return
    degrees, weights, sizes = pggpu.to_numpy(g.degrees), g.weights, component_sizes(g)
    facts: dict[str, Any] = {
        "vertices": g.num_vertices,
        "edges": g.num_edges,
        "directed": g.directed,
        "weighted": weights is not None,
        "components": len(sizes),
        "largest_component": int(sizes.max(initial=0)),
        "mean_degree": float(degrees.mean()) if len(degrees) else 0.0,
        "max_degree": int(degrees.max(initial=0)),
    }
    if g.num_edges:
        hub = pggpu.to_numpy(g.vertices).item(int(degrees.argmax()))
        facts["max_degree_vertex"] = hub if args.json else str(hub)
    if weights is not None:
        facts["total_weight"] = float(pggpu.to_numpy(weights).sum())
    print_facts(facts | of_sketch | {"device": g.device}, args.json)
