"""Calls in the installed NetworkX's signatures, which may have more parameters than ours."""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from numbers import Number
from typing import Any

import networkx as nx

from pggpu.graph.resident import Function
from pggpu.interop.nx.converted import decline_if

# Each function by its name, with the calls that it declines beyond those that all do.
SERVED: dict[str, tuple[Callable[..., Any], str]] = {}


def serves(declines: str = "") -> Callable[[Function], Function]:
    """Offer a function to NetworkX. `make tables` then lists it for NetworkX and in the manual."""

    def register(function: Function) -> Function:
        SERVED[function.__name__] = _as_networkx_calls(function), declines
        return function

    return register


def _as_networkx_calls(function: Callable[..., Any]) -> Callable[..., Any]:
    """Pass arguments by name. One that `function` lacks is declined, unless it is the default.

    A parameter that only `function` has keeps its own default, which is what NetworkX did before it
    gained that parameter.
    """
    known = inspect.signature(function).parameters

    @wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        theirs = _signature(_networkxs(function.__name__))
        bound = theirs.bind(*args, **kwargs)
        bound.apply_defaults()
        for name in bound.arguments.keys() - known.keys():
            value, default = bound.arguments.pop(name), theirs.parameters[name].default
            is_default = value is default or (isinstance(value, str | Number) and value == default)
            decline_if(not is_default, f"with this {name}")
        return function(**bound.arguments)

    return call


def _networkxs(name: str) -> Callable[..., Any]:
    homes = nx, nx.community, nx.node_classification, nx.bipartite
    return next(getattr(home, name) for home in homes if hasattr(home, name))


@cache
def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """Leave out what the dispatcher adds."""
    whole = inspect.signature(function)
    own = [p for p in whole.parameters.values() if p.name not in ("backend", "backend_kwargs")]
    return whole.replace(parameters=own)
