"""`@accepts`: what a public function takes first. Its errors and the manual's table follow."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, Literal, NamedTuple, cast

from pggpu.graph.bipartite import Bipartite
from pggpu.graph.calling import outermost
from pggpu.graph.graph import Graph
from pggpu.graph.losses import warn_of_lost_directions, warn_of_lost_numbers
from pggpu.graph.resident import Function
from pggpu.support import checks

Directed = bool | Literal["quietly", "by direction"]


def called() -> str:
    """Name the function that the user called, whichever others it has called since, if any."""
    return outermost.get()


class Accepted(NamedTuple):
    kinds: tuple[type, ...]
    # False refuses a directed Graph. True takes one, and warns if a file's directions were dropped,
    # which "quietly" does not. "by direction" leaves it to the argument of that name.
    directed: Directed = False
    formerly: str | None = None  # the argument's released name, which still works
    otherwise: str = "read_graph and the Graph.from_... methods make one"

    def check(self, given: Any, function: str) -> None:
        if not isinstance(given, self.kinds):
            kind, wanted = type(given), " or ".join(each.__name__ for each in self.kinds)
            hints: dict[type, str] = {Bipartite: "call its to_graph()"}
            if Bipartite in self.kinds:
                hints = dict.fromkeys(
                    (list, dict), "Bipartite.from_sets takes plain sets, and from_texts texts"
                )
            name = f"{kind.__module__}.{kind.__name__}"
            name = f"a {kind.__name__}" if name.startswith(("pggpu.", "builtins.")) else name
            hint = hints.get(kind, self.otherwise)
            raise TypeError(f"{function} needs a pggpu.{wanted}, not {name}; {hint}")
        if self.directed is False and isinstance(given, Graph) and given.directed:
            raise ValueError(f"{function} needs an undirected graph: call to_undirected() first")


def accepts(
    *kinds: type, directed: Directed = False, **more: str
) -> Callable[[Function], Function]:
    """Check a function's first argument, and run on its snapshot and its device.

    A caller who passes weighted=True is told of any numbers that were not read as weights.
    """
    accepted = Accepted(kinds, directed, **more)

    def decorate(function: Function) -> Function:
        first, *others = inspect.signature(function).parameters

        @wraps(function)
        def wrapper(*args: Any, **options: Any) -> Any:
            if not args:
                if (name := accepted.formerly if first not in options else first) not in options:
                    return function(**options)  # for Python's own message
                args = (options.pop(name),)
            given, rest, outer = args[0], args[1:], outermost.get()
            accepted.check(given, outer or function.__name__)
            weighted = (dict(zip(others, rest, strict=False)) | options).get("weighted", False)
            is_weighted = "weighted" in others and checks.flag("weighted", weighted)
            if not outer and (losses := getattr(given, "losses", None)):
                warn_of_lost_directions(
                    losses.directions if directed is True else None, function.__name__
                )
                warn_of_lost_numbers(losses.numbers if is_weighted else None, function.__name__)
            token = outermost.set(outer or function.__name__)
            try:
                with given.backend.activate():
                    return function(given.snapshot(), *rest, **options)
            finally:
                outermost.reset(token)

        vars(wrapper)["accepted"] = accepted
        return cast(Function, wrapper)

    return decorate
