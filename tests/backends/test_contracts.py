"""Every family exists once as a contract, and meets it on both devices."""

import importlib
import inspect
import subprocess
import sys

import pytest

from pggpu.backends import get_backend
from pggpu.backends.backend import FAMILIES, Families
from pggpu.backends.cuda.runtime import sources
from tests.graphs import ROOT

BACKENDS = ROOT / "pggpu" / "backends"


def modules_in(folder):
    return {path.stem for path in (BACKENDS / folder).glob("*.py")} - {"__init__"}


def test_each_family_has_its_files():
    for folder in ("cpu", "cuda"):
        assert modules_in(folder) == set(FAMILIES), folder
    assert modules_in("contracts") == {*FAMILIES, "measures"}  # a table that families share
    assert modules_in("checks") == {*FAMILIES, "compare", "sample"}
    assert set(sources.families()) == set(FAMILIES) - {"subspaces"} | modules_in("cuda/parts")


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_meets_its_contract(family, device):
    name = Families.__annotations__[family]
    contract = getattr(importlib.import_module(f"pggpu.backends.contracts.{family}"), name)
    promised = {name: method for name, method in vars(contract).items() if name[0] != "_"}
    assert promised
    for name, method in promised.items():
        _, *wanted = inspect.signature(method).parameters
        given = inspect.signature(getattr(getattr(get_backend(device), family), name)).parameters
        assert method.__doc__
        assert list(given)[: len(wanted)] == wanted


def test_mypy_is_shown_every_family():
    text = (BACKENDS / "conformance.pyi").read_text()
    for family in FAMILIES:
        assert f"\non.{family}, on.{family} = cpu.{family}, cuda.{family}\n" in text
        assert f"\nimport pggpu.backends.cpu.{family}, pggpu.backends.cuda.{family}\n" in text


def test_a_family_is_imported_on_first_use():
    code = """if True:
        import sys, pggpu as pg
        pg.count_triangles(pg.kronecker_graph(4, device="cpu"))
        print([f"pggpu.backends.cpu.{name}" in sys.modules for name in ("triangles", "points")])
    """
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT) == b"[True, False]\n"
    with pytest.raises(AttributeError, match="no family 'blom'"):
        get_backend("cpu").blom  # noqa: B018
