"""Compile every kernel now and cache it, so that no later run has to: for images and CI."""

import argparse
from concurrent.futures import ThreadPoolExecutor, wait
from subprocess import Popen

import pggpu
from pggpu.backends import get_backend
from pggpu.backends.threads import num_threads
from pggpu.cli import warming
from pggpu.cli.output import print_facts
from pggpu.support import progress

_POLL_SECONDS = 0.2


def configure(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> None:
    from pggpu.backends.checks.compare import run_checks
    from pggpu.backends.cpu.runtime.cache import cache_folder

    backend, folder = get_backend(args.device), cache_folder()
    if folder is None:
        raise OSError("no folder for compiled code can be written: set NUMBA_CACHE_DIR to one")
    with progress.task("Compiling", args.progress):
        _compile_for_the_cpu()  # which reads and writes files even where there is a GPU
        if backend.name != "cpu":
            with backend.activate():
                list(run_checks(backend))
    print_facts({"device": backend.name, "cpu_cache": str(folder)}, args.json)


def _compile_for_the_cpu() -> None:
    jobs, done = list(warming.JOBS), []

    def follow(process: Popen[str]) -> None:
        said = ""
        for said in map(str.rstrip, process.stdout or ()):
            if said in jobs:
                done.append(said)
        if process.wait():
            raise pggpu.DeviceError(f"compiling for the CPU failed ({said or process.returncode})")

    with (
        ThreadPoolExecutor(num_threads()) as pool,
        warming.workers(jobs, num_threads()) as processes,
    ):
        followers = [pool.submit(follow, process) for process in processes]
        while wait(followers, _POLL_SECONDS).not_done:
            progress.report("jobs", len(done), len(jobs))
    for follower in followers:
        follower.result()
