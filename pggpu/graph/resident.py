"""Objects whose arrays live on one device: graphs, sketches, solvers and models."""

import pickle
from collections.abc import Callable, Iterator
from functools import wraps
from itertools import islice
from typing import Any, Self, SupportsIndex, TypeVar, cast

from pggpu.backends import Backend, working_for
from pggpu.support.internal import HidesInternals

Item = TypeVar("Item")
Function = TypeVar("Function", bound=Callable[..., Any])


class Resident(HidesInternals):
    __slots__ = ()

    backend: Any  # a Backend, as an attribute or a property

    @property
    def device(self) -> str:
        """Where it lives: "cpu", "cuda:0" and so on. A pickle returns to the same device."""
        return self.backend.name

    def snapshot(self) -> Self:
        """Return it as it is now, safe from other threads' updates. Most never change."""
        return self

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self.device == "cpu":
            return super().__reduce_ex__(protocol)
        # CuPy unpickles an array onto whichever GPU is current, hence the inner pickle.
        with self.backend.activate():
            return _unpickle, (self.backend, type(self), pickle.dumps(self.__getstate__()))


def _unpickle(backend: Backend, kind: type, state: bytes) -> Any:
    made: Any = object.__new__(kind)
    with backend.activate():
        attributes = pickle.loads(state)
    if hasattr(made, "__setstate__"):
        made.__setstate__(attributes)
        return made
    for part in attributes if isinstance(attributes, tuple) else [attributes]:  # slots come apart
        for name, value in (part or {}).items():
            setattr(made, name, value)
    return made


def worked_on(source: Item, device: str | None) -> Item:
    """Return a graph or a sketch with the same arrays, whose costly steps run on `device`."""
    given = cast(Any, source)
    return cast(Item, given.to(working_for(given.backend, device)))


def on_own_device(method: Function) -> Function:
    """Run a method with its object's device as the current one."""

    @wraps(method)
    def wrapper(self: Resident, *args: Any, **options: Any) -> Any:
        with self.backend.activate():
            return method(self, *args, **options)

    return cast(Function, wrapper)


def on_device(backend: Backend, items: Iterator[Item]) -> Iterator[Item]:
    """Make each item with the device as the current one, which it is not between items."""
    while True:
        with backend.activate():
            made = list(islice(items, 1))
        if not made:
            return
        yield made.pop()
