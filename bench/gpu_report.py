"""Check and time pggpu on this machine's GPU, and write one report. A failure stops nothing.

It needs only CuPy, pggpu's own requirements and pytest, and takes ten minutes at most.
"""

import argparse
import importlib.util
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bench.checkout import ROOT

OK, FAILED, CUT_SHORT, NO_TIME = "ok", "**failed**", "ran out of time", "had no time left"
_SECONDS = 560  # leaves time to stop the last step within ten minutes
_GRACE_SECONDS = 8  # for a step to sum up, once it is interrupted
_LONGEST_LOG = 300  # lines
_WITHOUT_CUB = {"CUPY_ACCELERATORS": ""}
_REHEARSED_SCALE = 7
# In CuPy's pool, an overrun would land in the next array, and a fresh array might have been set.
UNPOOLED = """import cupy, pggpu.cli
cupy.cuda.set_allocator(None)
raise SystemExit(pggpu.cli.main(["doctor", "--device", "cuda", "--verbose"]))"""


class Step(NamedTuple):
    title: str
    command: Sequence[str]
    share: float = 1.0  # of the time that is left when it starts
    is_markdown: bool = False
    is_doctor: bool = False  # must end, and is tried again without CUB if it fails


def steps_for(full: bool, rehearse: bool, scratch: Path) -> Iterator[Step]:
    """The most telling come first."""
    python = sys.executable, "-m", *["tests.simulation"] * rehearse
    doctor = *python, "pggpu", "doctor", "--device", "cuda", "--verbose"
    timing = str(scratch), *["--full"] * full
    timing += (f"--scale={_REHEARSED_SCALE}",) * rehearse
    tests = [sys.executable, "-m", "pytest", "--quiet", "-rfE", "--tb=short", "--show-capture=no"]
    tests += ["--device", "simulated" if rehearse else "cuda", "--continue-on-collection-errors"]
    if importlib.util.find_spec("xdist"):
        tests += ["--numprocesses=auto", "--maxprocesses=8", "--dist=loadgroup"]

    if not rehearse and shutil.which("nvidia-smi"):
        yield Step("Driver", ["nvidia-smi"], 0.02)
    yield Step("Versions, and every kernel against the CPU", doctor, 0.45, is_doctor=True)
    yield Step("Timings on the GPU", [*python, "bench.gpu", "gpu", *timing], 0.45, True)
    yield Step("The same on the CPU", [*python, "bench.gpu", "cpu", *timing], 0.35, True)
    if not rehearse and importlib.util.find_spec("cugraph"):
        yield Step("Against cuGraph", [*python, "bench.gpu", "cugraph", *timing], 0.3, True)
    has_sanitizer = not rehearse and shutil.which("compute-sanitizer")
    yield Step("Tests on the device", tests, 0.6 if has_sanitizer else 1.0)
    for tool in ("memcheck", *["racecheck", "synccheck", "initcheck"] * full) * bool(has_sanitizer):
        sanitizer = "compute-sanitizer", f"--tool={tool}", "--error-exitcode=1", "--print-limit=20"
        yield Step(f"compute-sanitizer's {tool}", [*sanitizer, sys.executable, "-c", UNPOOLED])


def run(command: Sequence[str], seconds: float, settings: dict[str, str]) -> tuple[str, list[str]]:
    """Return how a command ended, and the lines that it showed."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "stdin": subprocess.DEVNULL}
    environment = os.environ | {"PYTHONUNBUFFERED": "1"} | settings
    options = {"text": True, "errors": "replace", "cwd": ROOT, "start_new_session": True}
    try:
        process = subprocess.Popen(command, env=environment, **pipes, **options)
    except OSError as error:
        return FAILED, [str(error)]
    lines: list[str] = []

    def read() -> None:
        for line in process.stdout:
            print(line, end="", flush=True)
            lines.append(line.rstrip())

    (reader := threading.Thread(target=read, daemon=True)).start()
    try:
        outcome = FAILED if process.wait(None if math.isinf(seconds) else seconds) else OK
    except subprocess.TimeoutExpired:
        outcome = CUT_SHORT
    finally:
        _stop(process)
    reader.join(_GRACE_SECONDS)
    endings = {
        FAILED: [f"It ended with status {process.returncode}."],
        CUT_SHORT: ["It was stopped."],
    }
    return outcome, lines + endings.get(outcome, [])


def _stop(process: subprocess.Popen[str]) -> None:
    """Its children go too, or they would hold the GPU during the next step."""
    if os.name != "posix":
        process.kill()
        return
    for number in (signal.SIGINT, signal.SIGKILL):
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, number)
            process.wait(_GRACE_SECONDS)


def write_report(steps: Sequence[Step], path: Path, heading: str, seconds: float) -> bool:
    """Return whether no step failed. The file is whole after each, in case the machine goes."""
    outcomes, sections = dict.fromkeys((step.title for step in steps), "not reached"), []
    deadline, settings = time.monotonic() + seconds, {}

    def take(step: Step, title: str, settings: dict[str, str]) -> str:
        left = deadline - time.monotonic()
        outcome, lines = (
            run(step.command, step.share * left, settings) if left > 0 else (NO_TIME, [])
        )
        if (extra := len(lines) - _LONGEST_LOG) > 0:
            lines = [f"({extra} earlier lines are left out)", *lines[extra:]]
        outcomes[title] = outcome = FAILED if step.is_doctor and outcome != OK else outcome
        sections.extend(
            ["", f"## {title}", "", *(lines if step.is_markdown else ["```", *lines, "```"])]
        )
        summary = [f"- {title}: {outcome}" for title, outcome in outcomes.items()]
        path.write_text("\n".join([f"# {heading}", "", *summary, *sections, ""]), encoding="utf-8")
        return outcome

    for step in steps:
        if take(step, step.title, settings) == FAILED and step.is_doctor:
            title = "The same without CuPy's CUB routines, as all later steps are if this is ok"
            settings = _WITHOUT_CUB if take(step, title, _WITHOUT_CUB) == OK else {}
    return FAILED not in outcomes.values()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.gpu_report", description=__doc__)
    parser.add_argument("--full", action="store_true", help="time every job, with no time limit")
    parser.add_argument("--rehearse", action="store_true", help="on the simulated GPU, and small")
    parser.add_argument("--output", type=Path, default=Path("gpu-report.md"))
    args = parser.parse_args()
    heading = f"pggpu on a GPU, {time.strftime('%Y-%m-%d')}"
    if args.rehearse:
        heading = "A rehearsal: no GPU ran, and no time means anything"
        os.environ["SIMULATE_GPU"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        steps = list(steps_for(args.full, args.rehearse, Path(scratch)))
        seconds = math.inf if args.full or args.rehearse else _SECONDS
        succeeded = write_report(steps, args.output, heading, seconds)
    print(f"\nThe report is in {args.output}.")
    sys.exit(not succeeded)


if __name__ == "__main__":
    main()
