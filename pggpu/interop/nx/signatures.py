"""Calls in the installed NetworkX's signatures, which may have more parameters than ours."""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from numbers import Number
from typing import Any, Literal, NamedTuple

from pggpu.graph.resident import Function
from pggpu.interop.nx.choices import networkxs
from pggpu.interop.nx.converted import decline_if

Merge = Literal["least", "sum"] | None


class Served(NamedTuple):
    call: Callable[..., Any]
    declines: str  # beyond the calls that all decline
    parallel: Merge


SERVED: dict[str, Served] = {}


def serves(declines: str = "", parallel: Merge = None) -> Callable[[Function], Function]:
    """Offer a function to NetworkX. `make tables` then lists it for NetworkX and in the manual.

    `parallel` says what weight stands for a multigraph's parallel edges, if any does. The function
    also needs an entry in estimates.py, which stands apart so that deciding imports none of this.
    """

    def register(function: Function) -> Function:
        call = _as_networkx_calls(function, parallel)
        SERVED[function.__name__] = Served(call, declines, parallel)
        return function

    return register


def _as_networkx_calls(function: Callable[..., Any], parallel: Merge) -> Callable[..., Any]:
    """Pass arguments by name. One that `function` lacks is declined, unless it is the default.

    A parameter that only `function` has keeps its own default, which is what NetworkX did before it
    gained that parameter.
    """
    known = inspect.signature(function).parameters

    @wraps(function)
    def call(G: Any, *args: Any, **kwargs: Any) -> Any:
        theirs = _signature(networkxs(function.__name__))
        bound = theirs.bind(G.merged(parallel), *args, **kwargs)
        bound.apply_defaults()
        for name in bound.arguments.keys() - known.keys():
            value, default = bound.arguments.pop(name), theirs.parameters[name].default
            is_default = value is default or (isinstance(value, str | Number) and value == default)
            decline_if(not is_default, f"with this {name}")
        return function(**bound.arguments)

    return call


@cache
def _signature(function: Callable[..., Any]) -> inspect.Signature:
    """Leave out what the dispatcher adds."""
    whole = inspect.signature(function)
    own = [p for p in whole.parameters.values() if p.name not in ("backend", "backend_kwargs")]
    return whole.replace(parameters=own)
