"""The NetworkX backend. Only NetworkX imports this, and calls the names in it.

Each function has NetworkX's signature and gives its answer or its error. Where it could not, it
raises NotImplementedError, on which NetworkX falls back or tells the caller.
"""

import re
from importlib import import_module
from typing import Any

from pggpu.interop.nx.converted import Converted, is_view
from pggpu.interop.nx.signatures import SERVED

_MODULES = "distances links paths patterns spectral structure triangles walks"
for _module in _MODULES.split():
    import_module(f"{__name__}.{_module}")
globals().update({name: call for name, (call, _) in SERVED.items()})
__all__ = sorted(SERVED)

_FEWEST_NODES = 500  # with fewer, NetworkX is often done before our kernels have loaded


def convert_from_nx(graph: Any, **_: Any) -> Converted:
    """Attributes are read when a function asks for them, so none need be named here."""
    if graph.is_multigraph():
        raise NotImplementedError("pggpu has no multigraphs")
    return Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.source if isinstance(result, Converted) else result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    graph = args[0] if args else kwargs["G"]
    if is_view(graph):  # NetworkX keeps a view's cache when the graph under it changes
        (graph.__networkx_cache__ or {}).get("backends", {}).pop("pggpu", None)
    return True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """NetworkX asks only when the caller has not named a backend."""
    return len(args[0] if args else kwargs["G"]) >= _FEWEST_NODES or "the graph is small"


def on_start_tests(items: list[Any]) -> None:
    """A few of NetworkX's tests of Leiden expect its own random choices."""
    for item in items:
        if item.path.stem == "test_leiden" and re.search("expected_stable|selfloops", item.name):
            item.add_marker("xfail")
