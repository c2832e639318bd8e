import pytest

import pggpu as pg


@pytest.fixture
def read(tmp_path):
    """Read some text or bytes as a graph file."""

    def read(content, name="edges.txt", device="cpu", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pg.read_graph(path, device=device, **options)

    return read
