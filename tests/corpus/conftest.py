import numpy as np
import pytest

WORDS = ["ant", "bee", "çà", "日本", '"so"', "a,b", "x;y", "\t", "\n", "\r\n", "\\", "🙂", " "]


@pytest.fixture(scope="session")
def texts():
    """Awkward texts of many lengths, some of them empty."""
    rng = np.random.default_rng(0)
    sizes = rng.choice([0, 1, 5, 40, 900], 300, p=[0.1, 0.2, 0.4, 0.28, 0.02])
    return ["first", *("".join(rng.choice(WORDS, size)) for size in sizes)]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
