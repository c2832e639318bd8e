"""The package as it ships."""

import re
import subprocess
import sys
import zipfile

from tests.graphs import ROOT


def test_the_wheel_finds_its_kernels_and_has_no_emulation(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        names = wheel.namelist()
    kernels = {f"pggpu/{path.relative_to(ROOT)}" for path in (ROOT / "kernels").rglob("*.cu*")}
    assert kernels < set(names)
    assert {"pggpu/py.typed", "pggpu/__init__.pyi", "pggpu/report/style.css"} < set(names)
    assert {"_pggpu_networkx.py", "LICENSE"} < {name.rpartition("/")[2] for name in names}
    assert not [name for name in names if re.search("emulation|(?<!shor)test", name)]
    code = "import pggpu.backends.cuda.runtime.sources as s; print(s.FOLDER, s.signatures('bloom'))"
    found = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / "site", text=True)
    assert found.startswith(str(tmp_path / "site"))
    assert "fill_filters" in found
