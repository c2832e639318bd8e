"""Printing a table whose rows may hang, crash or spoil the process that makes them."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Sequence

from pggpu.backends.cuda.runtime.library import one_line

Row = tuple[str, ...]  # its first cells, which say what to measure
_SHOWN = 77  # the status of a process that has shown its own failure


def print_rows(rows: Sequence[Row], measure: Callable[..., list[str]], seconds: int) -> bool:
    """Return whether every row got its cells, within `seconds` each unless that is 0.

    They are made in a fork, and after any failure in a new one, since a kernel's fault ruins its
    process's CUDA context. So this process must not have used CUDA.
    """
    context = multiprocessing.get_context("fork")
    done, failures = context.RawValue("i"), 0

    def show(cells: list[str]) -> None:
        print("| " + " | ".join([*rows[done.value], *cells]) + " |", flush=True)
        done.value += 1

    def work() -> None:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)  # kills even a wait for the device
        for row in rows[done.value :]:
            signal.alarm(seconds)
            try:
                cells = measure(*row)
            except Exception as error:
                show([f"**{type(error).__name__}**: {one_line(error)}"])
                sys.exit(_SHOWN)
            signal.alarm(0)
            show(cells)

    while done.value < len(rows):
        (process := context.Process(target=work, daemon=True)).start()
        process.join()
        failures += bool(process.exitcode)
        if process.exitcode == -signal.SIGALRM:
            show([f"**no answer in {seconds} s**"])
        elif process.exitcode not in (0, _SHOWN) and done.value < len(rows):
            show([f"**ended with status {process.exitcode}**"])
    return not failures
