"""Whether to take a call that came by priority.

A call is taken if NetworkX would need as long as we do, with what we must first load and convert.
One that only those keep from us is left to NetworkX, and timed. A third of that time may then be
spent on them by the same function, as one buys skis after renting for long enough. Times are in
microseconds.
"""

import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from itertools import chain, islice
from time import perf_counter
from typing import Any, NamedTuple

import networkx as nx

from pggpu.interop.nx.accounts import Account, account_of, is_view
from pggpu.interop.nx.estimates import ESTIMATES, Cost, Direct, Lazy, Search

_FEWEST_NODES = 500  # with fewer, there is little to win
_SHARE = 1 / 3
_RELAYED = 2 / 3  # of an iterator's time counts, since timing each item has cost something too
_WORTH_TIMING = 500  # timing a call takes about a tenth of this
_LONGEST_PAUSE = 512
_MOST_KEPT = 1 << 21  # items of an iterator. If so many have not earned the rest, more will not
_IMPORTS = {
    "numpy": 120e3,
    "pggpu.interop.nx.served": 200e3,
    "pggpu.backends.cpu.runtime.backend": 200e3,
}
_FIRST_KERNEL, _GPU_START = 250e3, 1500e3
_KERNELS = 50e3  # of one function, from the disk
_MODULES = "pggpu.interop.nx.served"


class Process:
    """Unlike a graph's account, this outlasts edits."""

    def __init__(self) -> None:
        self.waited: defaultdict[str, float] = defaultdict(float)
        self.loaded: set[Hashable] = set()


class _Thread(threading.local):
    plan: Callable[[], Any] | None = None  # for the call that `should_run` has just accepted
    is_timing = False


process, _thread = Process(), _Thread()


class Call(NamedTuple):
    name: str
    account: Account
    args: tuple[Any, ...]  # after the graph
    kwargs: dict[str, Any]

    def ours(self) -> Any:
        function = import_module(_MODULES).SERVED[self.name].call
        return function(self.account.convert(), *self.args, **self.kwargs)

    def theirs(self) -> Any:
        function = networkxs(self.name)
        return function(self.account.source, *self.args, **self.kwargs, backend="networkx")


def networkxs(name: str) -> Callable[..., Any]:
    homes = nx, nx.community, nx.node_classification, nx.bipartite
    return next(vars(home)[name] for home in homes if name in vars(home))


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """NetworkX asks this first, in every call."""
    _thread.plan = None
    if is_view(graph := args[0] if args else kwargs["G"]):
        _uncache(graph)  # NetworkX keeps a view's cache when the graph under it changes
    return True


def _uncache(graph: Any) -> None:
    (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("pggpu", None)


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    """NetworkX asks only when the caller has not named a backend."""
    estimate, takes_multigraphs, takes_views = ESTIMATES[name]
    if estimate is None or _thread.is_timing:
        return False
    if not args:
        kwargs = dict(kwargs)
        args = (kwargs.pop("G"),)
    graph, args = args[0], args[1:]
    if not takes_views if is_view(graph) else len(graph) < _FEWEST_NODES:
        return False
    if not takes_multigraphs and graph.is_multigraph():
        return False
    account = account_of(graph)
    try:
        cost = estimate(account, *args, **kwargs)
        if cost is None or (plan := _plan(name, account, cost)) is None:
            return False
    except TypeError:  # a parameter that we lack, or a value for NetworkX to complain of
        return False
    if account.converted is None:
        _uncache(graph)  # or NetworkX would warn of a cached conversion
    _thread.plan = partial(plan, Call(name, account, args, kwargs))
    return True


def answer(name: str, account: Account, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    plan, _thread.plan = _thread.plan, None
    if plan is not None:
        return plan()
    result = Call(name, account, args, kwargs).ours()
    process.loaded.add(name)
    return result


def _plan(
    name: str, account: Account, cost: Cost | Search | Lazy | Direct
) -> Callable[[Call], Any] | None:
    if isinstance(cost, Direct):
        run = cost.run
        return lambda call: run(call.account.source)
    if callable(cost.weight) or (name, cost.weight) in account.refused:
        return None
    if isinstance(cost, Search):
        if account.converted is None or not account.converted.knows_reach:
            account.untimed -= 1
            return None if account.untimed >= 0 else partial(_time_search, cost)
        if cost.source not in account.source:
            return None
        cost = cost.given(account.size, account.converted.reach(cost.source))
    if isinstance(cost, Lazy):
        return partial(_relay, cost)
    if cost.theirs < max(cost.ours, _WORTH_TIMING) or account.size.nodes < _FEWEST_NODES:
        return None
    if cost.weight is not None and not account.seems_plain(cost.weight):
        return None
    if cost.is_random:  # a seed must give the same answer in every call, so the past cannot count
        setup = sum(_IMPORTS.values()) + _FIRST_KERNEL + _converting(Account(account.source), cost)
        return partial(_take, cost) if cost.theirs >= cost.ours + setup else None
    return partial(_take, cost) if _buy(name, account, cost) else _time


@cache
def _has_cupy() -> bool:
    return find_spec("cupy") is not None


def _variant(name: str, account: Account, cost: Cost) -> Hashable:
    return name, account.is_directed(), cost.weight is None


def _loading(name: str, account: Account, cost: Cost) -> float:
    if process.loaded:
        return _KERNELS * process.loaded.isdisjoint([name, _variant(name, account, cost)])
    imports = sum(price for module, price in _IMPORTS.items() if module not in sys.modules)
    starts_gpu = "cupy" not in sys.modules and nx.config.backends.pggpu.device != "cpu"
    return imports + _FIRST_KERNEL + _KERNELS + _GPU_START * (starts_gpu and _has_cupy())


def _converting(account: Account, cost: Cost) -> float:
    converted, size, price = account.converted, account.size, 0.0
    if converted is None:
        price += 100 + size.at(0.3, 0.08)
    if converted is None or not converted.has_built(cost.weight):
        price += 500 + size.at(0.02, 0.02)
        if account.is_multigraph() and (cost.theirs or cost.weight):  # its edges may be added up
            price += size.at(0.3, 0.7)
        elif cost.weight is not None:
            price += size.at(0.1, 0.25)
    return price


def _buy(name: str, account: Account, cost: Cost) -> bool:
    """Pay for what a call needs, if its own gain and the time waited cover that."""
    gain, converting = cost.theirs - cost.ours, _converting(account, cost)
    for_graph, for_all = converting - gain, converting + _loading(name, account, cost) - gain
    if for_graph > _SHARE * account.waited[name] or for_all > _SHARE * process.waited[name]:
        return False
    account.waited[name] -= max(for_graph, 0) / _SHARE
    process.waited[name] -= max(for_all, 0) / _SHARE
    return True


def _take(cost: Cost, call: Call) -> Any:
    try:
        result = call.ours()
    except NotImplementedError:
        call.account.refused |= {(call.name, cost.weight)}
        raise
    process.loaded.add(_variant(call.name, call.account, cost))
    return result


def _note(call: Call, seconds: float) -> None:
    call.account.waited[call.name] += 1e6 * seconds
    process.waited[call.name] += 1e6 * seconds


def _has_earned_a_count(call: Call) -> bool:
    """Whether we may size up the graph, which must be as it was."""
    account = call.account
    return account.waited[call.name] > len(account) and account_of(account.source) is account


def _time(call: Call) -> Any:
    """Run NetworkX's function. The calls that it makes are declined, so that none counts twice."""
    _thread.is_timing, start = True, perf_counter()
    try:
        return call.theirs()
    finally:
        _thread.is_timing = False
        _note(call, perf_counter() - start)


def _time_search(search: Search, call: Call) -> Any:
    before = call.account.waited[call.name]
    if isinstance(result := _time(call), Iterator):
        return _time_first(search, call, result)
    _after_search(search, call, call.account.waited[call.name] - before)
    return result


def _time_first(search: Search, call: Call, items: Iterator[Any]) -> Iterator[Any]:
    start = perf_counter()
    first, seconds = list(islice(items, 1)), perf_counter() - start
    _note(call, seconds)
    _after_search(search, call, 1e6 * seconds)
    yield from chain(first, items)


def _after_search(search: Search, call: Call, taken: float) -> None:
    """Time ever fewer searches while they are short. Long ones earn a map of each one's reach."""
    account = call.account
    if taken < _WORTH_TIMING:
        account.untimed = account.pause = min(2 * account.pause + 8, _LONGEST_PAUSE)
        return
    account.untimed = account.pause = 0
    if _has_earned_a_count(call):
        best = search.given(account.size, account.size)
        mapping = Cost(0, 500 + account.size.at(0.05, 0.04))
        if best.theirs > best.ours and _buy(call.name, account, mapping):
            account.convert().map_reach()
            process.loaded.add(_variant(call.name, account, mapping))


def _relay(lazy: Lazy, call: Call) -> Iterator[Any]:
    return _relayed(lazy, call, iter(_time(call)))


def _relayed(lazy: Lazy, call: Call, items: Iterator[Any]) -> Iterator[Any]:
    """The caller may stop at any item, so NetworkX gives them until it has earned the rest."""
    account, seconds, due = call.account, 0.0, _WORTH_TIMING / 1e6
    given: list[Any] = []
    start = perf_counter()
    for item in items:
        seconds += perf_counter() - start
        given.append(lazy.keep(item))
        yield item
        if seconds > due:
            _note(call, _RELAYED * seconds)
            seconds, due = 0.0, due * 1.25
            is_edited = account_of(account.source) is not account
            if is_edited or len(given) > _MOST_KEPT + 4 * len(account):
                break
            cost = lazy.cost(account, len(given)) if _has_earned_a_count(call) else None
            if cost and _buy(call.name, account, cost):
                rest = lazy.resume(call, given)
                try:
                    items = chain(list(islice(rest, 1)), rest)
                except NotImplementedError:
                    account.refused |= {(call.name, lazy.weight)}
                process.loaded.add(_variant(call.name, account, cost))
                break
        start = perf_counter()
    _note(call, _RELAYED * seconds)
    yield from items
