"""The NetworkX backend. Only NetworkX imports this, and calls the names in it.

Each function has NetworkX's signature and gives its answer or its error. Where it could not, it
raises NotImplementedError, on which NetworkX falls back or tells the caller.

Until a call is taken, only the modules that decide are loaded, and they need not even NumPy.
"""

import re
from collections.abc import Callable
from typing import Any

from pggpu.interop.nx.accounts import Account, account_of
from pggpu.interop.nx.choices import answer, can_run, should_run
from pggpu.interop.nx.estimates import ESTIMATES

__all__ = sorted(ESTIMATES)
_HOOKS = can_run, should_run  # which NetworkX looks for here
_SEEDED_TESTS = {
    "test_leiden": "expected_stable|selfloops",
    "test_louvain": "karate|petersen|undirected_selfl|directed_partition|none_weight|multigraph",
}


def _offered(name: str) -> Callable[..., Any]:
    def call(G: Account, *args: Any, **kwargs: Any) -> Any:
        return answer(name, G, args, kwargs)

    call.__name__ = name
    return call


globals().update({name: _offered(name) for name in __all__})


def convert_from_nx(graph: Any, **_: Any) -> Account:
    """Nodes, edges and attributes are read when a function asks for them."""
    is_cached = "pggpu" in (getattr(graph, "__networkx_cache__", None) or {}).get("backends", ())
    return account_of(graph) if is_cached else Account(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.source if isinstance(result, Account) else result


def on_start_tests(items: list[Any]) -> None:
    """A few of NetworkX's tests of Leiden and Louvain expect its own random choices."""
    for item in items:
        if (pattern := _SEEDED_TESTS.get(item.path.stem)) and re.search(pattern, item.name):
            item.add_marker("xfail")
