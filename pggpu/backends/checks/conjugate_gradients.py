import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.checks.sample import VERTICES, Results, Rounded, Sample
from pggpu.backends.contracts.elimination import Factor


def run(backend: Backend, sample: Sample) -> Results:
    yield "column_dots", backend.conjugate_gradients.column_dots(sample.block, sample.block)
    solver, targets = (
        backend.conjugate_gradients.prepare(sample.system, None),
        np.full(sample.block.shape[1], 1e-9),
    )
    yield "conjugate_gradients", Rounded(solver.solve(sample.block, targets, 50)[0])
    yield "stacked_gradients", Rounded(solver.solve_alike(sample.block, 1e-9, 50)[0])
    # Two levels: the first half of the vertices, and then the half that depends on it.
    levels, (later, earlier) = np.array([0, VERTICES // 2, VERTICES]), sample.halves
    later, earlier = (rows._replace(weights=rows.weights / 1024) for rows in (later, earlier))
    scales = 1 / sample.system.diagonal
    factor = Factor(sample.vertices, levels, backend.asarray(levels), earlier, later, scales)
    solver = backend.conjugate_gradients.prepare(sample.system, factor)
    yield "substitution", Rounded(solver.precondition(sample.block))
    # So rough a target is met in float32, by a different solution on each device.
    target = float(np.linalg.norm(to_numpy(sample.block))) / 1000
    rough = solver.solve_alike(sample.block, target, 50)[0]
    residual = to_numpy(sample.block - backend.products.apply_system(sample.system, rough))
    yield "rough_gradients", np.linalg.norm(residual, axis=0) <= target
