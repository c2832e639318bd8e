"""The package as it ships, and the rules of its layout."""

import ast
import subprocess
import sys
import zipfile

from tests.graphs import ROOT

LAYERS = [  # a module imports only from its own layer and those before it
    {"errors", "checks", "progress", "seeds"},
    {"backends"},
    {
        "resident",
        "inputs",
        "labels",
        "matrices",
        "ragged",
        "batches",
        "edgelist",
        "graph",
        "generators",
        "components",
        "estimate",
    },
    {"sketches"},
    {"mining", "spectral", "distances"},
    {"io", "learn"},
    {"streaming"},
    {"interop", "distributed", "report"},
    {"cli", "__init__", "__main__"},
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_one_way_and_only_backends_know_devices():
    layer = {name: i for i, names in enumerate(LAYERS) for name in names}
    for path in (ROOT / "pggpu").rglob("*.py"):
        own = path.relative_to(ROOT / "pggpu").parts[0].removesuffix(".py")
        for top, *rest in imports(path):
            assert top != "tests", path
            assert own == "backends" or top not in ("numba", "llvmlite", "cupy", "cupyx"), path
            if top == "pggpu":
                assert layer[rest[0] if rest else "__init__"] <= layer[own], (path, rest)


def test_the_wheel_finds_its_kernels_and_has_no_emulation(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        names = wheel.namelist()
    assert {f"pggpu/kernels/{path.name}" for path in (ROOT / "kernels").iterdir()} < set(names)
    assert {"pggpu/py.typed", "pggpu/__init__.pyi", "pggpu/report/style.css"} < set(names)
    assert {"_pggpu_networkx.py", "LICENSE"} < {name.rpartition("/")[2] for name in names}
    assert not [name for name in names if "emulation" in name or "test" in name]
    code = "from pggpu.backends.cuda import sources as s; print(s.FOLDER, s.signatures('bloom'))"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / "site", text=True)
    assert found.startswith(str(tmp_path / "site"))
    assert "fill_filters" in found
