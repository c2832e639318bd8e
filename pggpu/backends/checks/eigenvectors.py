from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Rounded, Sample


def run(backend: Backend, sample: Sample) -> Results:
    spectrum = (backend.xp.arange(VERTICES) ** 0.5 + 1)[:, None]
    # QR needs cuSOLVER, as LOBPCG does.
    start = backend.xp.linalg.qr(sample.block[:, :2] / spectrum**8)[0]
    found = backend.eigenvectors.improve(
        lambda x: x * spectrum, lambda x: x / spectrum, start, 1e-7, 60
    )
    yield "eigenvectors", Rounded((found * found * spectrum).sum())
