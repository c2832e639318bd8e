"""Check and time pggpu on this machine's GPU, and write one report. A failure stops nothing."""

import argparse
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

_LONGEST_LOG = 300  # lines


class Step(NamedTuple):
    title: str
    command: Sequence[str]
    is_markdown: bool = False


def steps_for(cuda: str) -> list[Step]:
    python, make = (sys.executable, "-m"), ("make", "--silent", f"CUDA={cuda}")
    return [
        Step("Driver", ("nvidia-smi",)),
        Step(
            "Versions, and every kernel against the CPU",
            (*python, "pggpu", "doctor", "--device", "cuda"),
        ),
        Step("Tests", (*make, "test", "ARGS=--quiet --tb=line --show-capture=no")),
        Step("Timings", (*make, "bench", "ARGS=gpu --no-write"), is_markdown=True),
    ]


def run(command: Sequence[str]) -> tuple[bool, list[str]]:
    """Return whether a command succeeded, and the lines that it showed."""
    lines, pipes = [], {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    try:
        with subprocess.Popen(command, text=True, errors="replace", **pipes) as process:
            for line in process.stdout:
                print(line, end="", flush=True)
                lines.append(line.rstrip())
    except OSError as error:
        return False, [str(error)]
    if process.returncode:
        lines.append(f"It ended with status {process.returncode}.")
    return process.returncode == 0, lines


def write_report(steps: Sequence[Step], path: Path) -> bool:
    """Return whether every step succeeded. The file is whole after each, in case the next hangs."""
    outcomes, sections = {step.title: "did not finish" for step in steps}, []
    for step in steps:
        succeeded, lines = run(step.command)
        outcomes[step.title] = "ok" if succeeded else "**failed**"
        if len(lines) > _LONGEST_LOG:
            lines = [
                f"({len(lines) - _LONGEST_LOG} earlier lines are left out)",
                *lines[-_LONGEST_LOG:],
            ]
        sections += [
            "",
            f"## {step.title}",
            "",
            *(lines if step.is_markdown else ["```", *lines, "```"]),
        ]
        summary = [f"- {title}: {outcome}" for title, outcome in outcomes.items()]
        heading = f"# pggpu on a GPU, {time.strftime('%Y-%m-%d')}"
        path.write_text("\n".join([heading, "", *summary, *sections, ""]), encoding="utf-8")
    return set(outcomes.values()) == {"ok"}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.gpu_report", description=__doc__)
    parser.add_argument("--cuda", default="cuda13", help="the extra that brings CuPy")
    parser.add_argument("--output", type=Path, default=Path("gpu-report.md"))
    args = parser.parse_args()
    succeeded = write_report(steps_for(args.cuda), args.output)
    print(f"\nThe report is in {args.output}.")
    sys.exit(not succeeded)


if __name__ == "__main__":
    main()
