"""The rules of the package's layout."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

from pggpu.backends.cuda.runtime import sources
from tests.graphs import ROOT

LAYERS = [  # a module imports only from its own folder and from the layers before it
    {"errors"},
    {"support"},
    {"backends"},
    {"io.text.lines"},
    {"io.streams"},  # a corpus is read through these two
    {"corpus"},
    {"graph", "similarities.measures"},  # sketches score by that table too
    {"structure", "sketches"},
    {"spectral", "distances"},
    {"similarities"},
    {"io", "learn"},
    {"patterns", "links", "similarities.clustering"},  # which may stream its edges from a file
    {"streams"},
    {"interop", "distributed", "report"},
    {"cli"},
    {"__init__", "__main__"},
]
MOST_POSITIONAL = 10

MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in (ROOT / "pggpu").rglob("*.py")
}


def imports(tree):
    """Yield the modules that a module imports anywhere: inside functions and for types too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            named = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in named)


def part_of(module):
    path = module.partition(".")[2] or "__init__"
    return path if any(path in names for names in LAYERS) else path.partition(".")[0]


def sort_modules(modules):
    graph = {name: set(imports(tree)) for name, tree in modules.items()}
    return list(TopologicalSorter(graph).static_order())


def test_imports_point_one_way_and_only_backends_know_devices():
    layer = {name: i for i, names in enumerate(LAYERS) for name in names}
    for module, tree in MODULES.items():
        own = part_of(module)
        for name in imports(tree):
            top, *rest = name.split(".")
            assert top != "tests", module
            assert own == "backends" or top not in ("numba", "llvmlite", "cupy", "cupyx"), module
            if top == "pggpu" and rest:
                assert part_of(name) == own or layer[part_of(name)] < layer[own], (module, name)
            elif top == "pggpu":
                assert own == "cli", module  # the commands use the public API as anyone would


def test_there_is_no_import_circle():
    assert set(sort_modules(MODULES)) >= set(MODULES)


def test_a_circle_would_be_seen():
    late_import = ast.parse("def later():\n    from pggpu.backends import get_backend")
    with pytest.raises(CycleError):
        sort_modules(MODULES | {"pggpu.backends.tensors": late_import})


def test_the_root_holds_folders():
    assert len([*(ROOT / "pggpu").glob("*.py"), *(ROOT / "pggpu").glob("*.pyi")]) <= 4


def test_no_function_takes_a_long_row_of_arguments():
    functions = (
        (f"{module}.{node.name}", len(node.args.posonlyargs + node.args.args))
        for module, tree in MODULES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef)
    )
    assert [name for name, count in functions if count > MOST_POSITIONAL] == []


def test_no_kernel_does_either():
    kernels = (item for family in sources.families() for item in sources.signatures(family).items())
    assert [name for name, parameters in kernels if len(parameters) > MOST_POSITIONAL] == []
