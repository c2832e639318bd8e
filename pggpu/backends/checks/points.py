import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.points import prepare


def run(backend: Backend, sample: Sample) -> Results:
    (points,) = prepare(backend.xp, backend.asarray(np.arange(210.0).reshape(70, 3) ** 2 % 31))
    yield (
        "nearest_points",
        backend.points.find_nearest(points, points, sample.vertices[:70], 4, np.inf),
    )
