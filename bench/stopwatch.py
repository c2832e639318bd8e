"""Timing: by turns in this process, or under a time limit in a process that can be killed."""

import math
import multiprocessing
import re
import signal
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

Job = Callable[[], Any]

_LONG_SECONDS = 1.5  # beside a round this long, warming up and noise hardly show
_MOST_ROUNDS = 20


class Timed(NamedTuple):
    seconds: float
    answer: Any = None


def timed(job: Job) -> Timed:
    start = time.perf_counter()
    answer = job()
    return Timed(time.perf_counter() - start, answer)


def race(*jobs: Job, seconds: float = 0.3) -> list[float]:
    """Return each job's best time. They take turns, so a noisy spell hurts them alike.

    A short job runs at least twice, and until it has had `seconds`. A long one runs once.
    """
    times: list[list[float]] = [[] for _ in jobs]
    for turn in range(_MOST_ROUNDS):
        for job, own in zip(jobs, times, strict=True):
            if sum(own) < (_LONG_SECONDS if turn == 1 else seconds) or not own:
                own.append(timed(job).seconds)
    return [min(own) for own in times]


def limited(
    prepare: Callable[[], Job],
    limit: float,
    summary: Callable[[Any], Any] = lambda answer: None,
    once: bool = False,
) -> Timed:
    """Time the job that `prepare` returns, in a fork. Past the limit, its time is infinite.

    OpenMP hangs in the fork of a process that has used it, so peers are prepared in there too.
    """
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)

    def work() -> None:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)  # kills even compiled code
        try:
            job, last = prepare(), [None]

            def watched() -> None:
                signal.setitimer(signal.ITIMER_REAL, limit)
                last[0] = job()
                signal.setitimer(signal.ITIMER_REAL, 0)

            seconds = timed(watched).seconds if once else race(watched)[0]
            writer.send(Timed(seconds, summary(last[0])))
        except Exception as error:
            signal.setitimer(signal.ITIMER_REAL, 0)
            writer.send(f"{type(error).__name__}: {error}")

    process = context.Process(target=work)
    process.start()
    writer.close()
    try:
        with reader:
            outcome = reader.recv()
    except EOFError:
        outcome = None
    process.join()
    if process.exitcode == -signal.SIGALRM:
        return Timed(math.inf)
    if not isinstance(outcome, Timed):
        raise RuntimeError(outcome or f"a timed job ended with status {process.exitcode}")
    return outcome


def resident_bytes() -> int:
    """This process's peak. VmHWM, unlike ru_maxrss, is not inherited from the parent."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a new process, whose peak memory is then its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
