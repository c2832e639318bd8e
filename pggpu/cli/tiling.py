"""For the commands that can leave a graph on the host, and pass it through a GPU in tiles."""

import argparse
import gc
import os
from collections.abc import Callable
from typing import TypeVar

from pggpu.backends import get_backend
from pggpu.backends.memory import GpuMemoryError
from pggpu.cli.output import complain
from pggpu.io import saved
from pggpu.io.streams import STANDARD_STREAM

Result = TypeVar("Result")


def whole_or_in_tiles(
    args: argparse.Namespace, job: Callable[[argparse.Namespace], Result]
) -> Result:
    """Run a job that reads onto `args.device`, and works on `args.tiles` if that is set.

    A file that maps stays on the host. Any other goes there once the GPU has proved too small.
    """
    gpu = get_backend(args.device).name
    if gpu == "cpu" or args.stream:
        return job(args)
    if not saved.is_mappable(args.graph):
        try:
            return job(args)
        except GpuMemoryError:
            if any(map(_can_be_read_only_once, (args.graph, vars(args).get("pairs") or ""))):
                raise
        gc.collect()  # the first attempt's arrays
        complain("note", f"{args.graph} is too large for {gpu}, so it goes through it in tiles")
    args.device, args.tiles = "cpu", gpu
    return job(args)


def _can_be_read_only_once(path: str) -> bool:
    is_stored = os.path.isfile(path) or os.path.isdir(path)
    return path == STANDARD_STREAM or (os.path.exists(path) and not is_stored)
