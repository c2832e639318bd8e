"""Kernels say what they do, and tuned files open with what a reader needs to know."""

import ast
import re

import pytest

from pggpu.backends.cuda.runtime import sources
from tests.graphs import ROOT

CPU = ROOT / "pggpu" / "backends" / "cpu"
HEADINGS = ["Inputs", "Layout", "Invariants", "Heuristics"]
LONG = 150  # lines, from which a file of kernels is taken to be tuned


def kernels_in(text):
    functions = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef))
    return [node for node in functions if "kernel" in map(ast.unparse, node.decorator_list)]


TEXTS = {path: path.read_text(encoding="utf-8") for path in sorted(CPU.rglob("*.py"))}
TEXTS = {path: text for path, text in TEXTS.items() if kernels_in(text)}
TEXTS |= {path: path.read_text(encoding="utf-8") for path in sorted(sources.FOLDER.glob("*.cu"))}


def test_every_numba_kernel_says_what_it_does():
    kernels = [
        (f"{path.stem}.{node.name}", ast.get_docstring(node))
        for path, text in TEXTS.items()
        if path.suffix == ".py"
        for node in kernels_in(text)
    ]
    assert len(kernels) > 50
    assert [name for name, docstring in kernels if not docstring] == []


@pytest.mark.parametrize(
    "path", [p for p in TEXTS if TEXTS[p].count("\n") >= LONG], ids=lambda p: p.name
)
def test_a_tuned_file_opens_with_its_inputs_layout_invariants_and_heuristics(path):
    opening = re.match(r'""".*?"""|(//[^\n]*\n)+', TEXTS[path], re.DOTALL)[0]
    assert re.findall(rf"^(?:// )?({'|'.join(HEADINGS)}):", opening, re.MULTILINE) == HEADINGS
