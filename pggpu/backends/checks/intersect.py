from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    us, vs = sample.us, sample.vs
    yield "count_common", backend.intersect.count_common(sample.csr, us, vs)
    yield "lean_counter", backend.intersect.lean_counter(sample.csr)(us, vs)
    by_vertex = backend.intersect.sum_common(sample.signed, us, vs, sample.eighths)
    yield "sum_common", (by_vertex, backend.intersect.sum_common(sample.signed, us, vs, None))
    sizes = sample.signed._replace(weights=abs(sample.signed.weights))
    yield "sum_lesser", backend.intersect.sum_lesser(sizes, us, vs)
    yield "list_common", backend.intersect.list_common(sample.csr, us[:300], vs[:300])
