"""Work that grows faster than the graph is cut into launches, which changes no answer."""

import pytest

import pggpu as pg
from bench.costs.answers import agree
from bench.costs.jobs import JOBS
from tests.simulation.meter import metered

CASES = {  # a job's kernel, and the most steps that a launch may take
    "triangles": ("count_all", 200),
    "jaccard": ("count_on_arcs", 200),
    "weighted-jaccard": ("sum_by_warp", 2000),
    "trusses": ("advance", 3000),
    "similar-pairs": ("filter_runs", 50),
    "edge-betweenness": ("advance", 30_000),
}


@pytest.mark.parametrize("job", CASES)
def test_a_smaller_limit_makes_shorter_launches(job, simulated_gpu, monkeypatch):
    (kernel, steps), g = CASES[job], pg.kronecker_graph(9)
    answers, longest = [], []
    for most in (2**30, steps):
        for module in ("runtime.schemes", "intersect", "peeling", "shortest_paths"):
            monkeypatch.setattr(f"pggpu.backends.cuda.{module}.MOST_STEPS", most)
        with g.backend.activate(), metered() as work:
            answers.append(JOBS[job](g)())
        longest.append(max(each.counts.sectors for each in work.by_kernel()[kernel].launches))
    assert agree(job, *answers)
    assert longest[1] < 0.7 * longest[0]
