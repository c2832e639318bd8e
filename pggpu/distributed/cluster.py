"""Running tasks on a Dask cluster, each on its worker's device and with its worker's threads."""

import logging
import os
import socket
import warnings
from collections.abc import Callable
from typing import Any

import dask
import distributed

from pggpu.backends import Backend, count_gpus, get_backend
from pggpu.backends.threads import num_threads, set_num_threads
from pggpu.errors import GraphWarning, warn
from pggpu.support import checks, progress

Task = Any  # a dask.delayed value

_WARNINGS = "pggpu-warnings"


class _Seating(distributed.WorkerPlugin):
    """Gives each local worker, and any that replaces it, a GPU by its number."""

    name = "pggpu-seating"

    def __init__(self, gpus: int, threads: int) -> None:
        self.gpus, self.threads = gpus, threads

    def device_of(self, worker: Any, device: str) -> str:
        is_open = self.gpus and device in ("auto", "cuda")
        return f"cuda:{int(worker.name) % self.gpus}" if is_open else device


def local_client(workers: int | None = None) -> distributed.Client:
    """Start a Dask cluster on this machine, bound to loopback and with no dashboard.

    In a script, call it under `if __name__ == "__main__":`, because each worker imports the script.

    Parameters
    ----------
    workers : int, optional
        The number of worker processes. By default there is one for each GPU, and they share out
        the cores. With no GPU there are as many as pggpu has threads, each with one. A number given
        here also has one thread each, and takes the GPUs in turn.

    Returns
    -------
    distributed.Client
        It becomes the current client. Closing it, as a `with` block does, stops the workers.

    Examples
    --------
    >>> with pg.distributed.local_client(1) as client:
    ...     print(list(client.nthreads().values()))
    [1]
    """
    gpus, threads = count_gpus(), 1
    if workers is None:
        workers, threads = (gpus, max(num_threads() // gpus, 1)) if gpus else (num_threads(), 1)
    return distributed.Client(
        plugins=[_Seating(gpus, threads)],
        n_workers=checks.integer("workers", workers, 1),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health routes always listen
        silence_logs=logging.CRITICAL,
    )


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _on_worker(
    caller: tuple[str, int], device: str, function: Callable[..., Any], *arguments: Any
) -> Any:
    arguments = tuple(each.value if isinstance(each, _Opaque) else each for each in arguments)
    if _process() == caller:
        with (backend := get_backend(device)).activate():
            return function(backend, *arguments)
    worker = distributed.get_worker()
    seating = worker.plugins.get(_Seating.name) or _Seating(0, worker.state.nthreads)
    backend = get_backend(seating.device_of(worker, device))
    set_num_threads(seating.threads)
    with backend.activate(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GraphWarning)
        result = function(backend, *arguments)
    for each in caught:  # a doubt about a file is for the caller, and not for a worker's log
        if each.category is GraphWarning:
            worker.log_event(_WARNINGS, str(each.message))
    return result


class Cluster:
    def __init__(self, client: Any, device: str) -> None:
        try:
            self.client = client or distributed.get_client()
        except ValueError:
            raise ValueError(
                "there is no Dask client: pass client=, or work inside "
                "`with pggpu.distributed.local_client():`"
            ) from None
        self.device = device

    def task(
        self, function: Callable[..., Any], *arguments: Any, results: int | None = None
    ) -> Task:
        """Plan function(backend, *arguments). It takes and returns data on the host."""
        name = f"{function.__name__.strip('_')}-{os.urandom(16).hex()}"
        given = (each if _is_planned(each) else _Opaque(each) for each in arguments)
        planned = dask.delayed(_on_worker, nout=results)
        return planned(_process(), self.device, function, *given, dask_key_name=name)

    def given(self, value: Any) -> Task:
        """Plan a value that many tasks share. Scattered data would be lost with its worker."""
        return self.task(_identity, value)

    def count_workers(self) -> int:
        """At least one, though the only worker may be starting again."""
        return max(len(self.client.nthreads()), 1)

    def reduce(self, function: Callable[..., Any], tasks: list[Task], *arguments: Any) -> Task:
        """Plan a binary tree of function(backend, first, second, node's name, *arguments)."""
        level = 0
        while len(tasks) > 1:
            pairs, level = enumerate(zip(tasks[::2], tasks[1::2], strict=False)), level + 1
            merged = [self.task(function, *pair, f"{level}.{i}", *arguments) for i, pair in pairs]
            tasks = merged + tasks[2 * len(merged) :]
        return tasks[0]

    def compute(self, tasks: list[Task]) -> list[Any]:
        seen = len(self.client.get_events(_WARNINGS))
        futures = self.client.compute(tasks)
        try:
            for done, future in enumerate(distributed.as_completed(futures), 1):
                future.result()  # the first failure ends the job
                progress.report("tasks", done, len(futures))
            return list(self.client.gather(futures))
        except BaseException:
            self.client.cancel(futures)
            raise
        finally:  # a doubt may explain a failure
            for text in dict.fromkeys(text for _, text in self.client.get_events(_WARNINGS)[seen:]):
                warn(text)


def _identity(backend: Backend, value: Any) -> Any:
    return value


def _is_planned(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    return bool(dask.is_dask_collection(first))


class _Opaque:
    """Dask would take tuples apart, and look for keys in strings."""

    def __init__(self, value: Any) -> None:
        self.value = value
