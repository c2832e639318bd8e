from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    yield "count_triangles", backend.triangles.count(sample.ranked)
    yield "vertex_triangles", backend.triangles.count_at_vertices(sample.ranked)
    yield "edge_triangles", backend.triangles.count_on_edges(sample.csr)
    yield "weighed_triangles", backend.triangles.sum_on_edges(sample.csr, sample.eighths)
    mesh = backend.subgraphs.keep_monochrome_edges(sample.csr, 100, sample.key)
    yield "count_thin", backend.triangles.count_thin(mesh)
