"""Whole jobs give on a GPU what they give on the CPU. These need no package but pytest."""

import numpy as np
import pytest

import pggpu as pg
from bench.costs.answers import agree, arrays_in
from bench.costs.jobs import JOBS
from tests.conftest import real_gpus


@pytest.mark.filterwarnings("ignore::pggpu.GraphWarning")
@pytest.mark.parametrize("device", ["simulated", *real_gpus()], indirect=True)
@pytest.mark.parametrize("job", [job for job in JOBS if not job.endswith("neighbours")])
def test_a_job_agrees_with_the_cpu(job, device):
    answers = []
    for g in (pg.kronecker_graph(8, device=name) for name in (device, "cpu")):
        with g.backend.activate():
            answers.append(JOBS[job](g)())
    assert agree(job, *answers) is not False
    assert [a.shape for a in arrays_in(answers[0])] == [a.shape for a in arrays_in(answers[1])]


def test_answers_that_differ_are_told_apart():
    scores, g = np.linspace(0, 1, 9), pg.kronecker_graph(4, device="cpu")
    assert agree("jaccard", (scores, 3), (scores + 1e-12, 3))
    assert not agree("jaccard", (scores, 3), (scores, 4))
    assert not agree("jaccard", scores, scores + 1e-4)
    assert not agree("jaccard", scores, scores[1:])
    assert not agree("building", g, pg.kronecker_graph(4, seed=1, device="cpu"))
