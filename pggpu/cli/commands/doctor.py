"""Show the devices, and check every CUDA kernel against the CPU path."""

import argparse
import platform
import sys
from importlib.metadata import version
from typing import Any

import pggpu
from pggpu.backends import get_backend
from pggpu.backends.backend import FAMILIES
from pggpu.backends.threads import num_threads
from pggpu.cli import warming
from pggpu.cli.output import print_facts, print_json


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--verbose", action="store_true", help="name each check on standard error before it runs"
    )


def run(args: argparse.Namespace) -> int:
    from pggpu.backends.checks.compare import check_cpu, check_gpu
    from pggpu.backends.cuda.runtime.devices import describe_gpus

    def tell(text: str) -> None:
        if args.verbose:
            print(text, file=sys.stderr, flush=True)

    devices = {"cpu": f"{platform.machine()}, {num_threads()} threads"}
    missing = None
    try:
        devices |= describe_gpus()
    except pggpu.DeviceError as error:
        missing = str(error)
    wanted = list(devices) if args.device == "auto" else [get_backend(args.device).name]
    with warming.ahead(FAMILIES[::-1] if wanted != ["cpu"] else ()):
        checks = {name: check_cpu() if name == "cpu" else check_gpu(name, tell) for name in wanted}
    healthy = all(result == "ok" for results in checks.values() for result in results.values())

    versions = {"pggpu": pggpu.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy", "numba")}
    if args.json:
        report = {"versions": versions, "devices": devices, "no_gpu": missing, "checks": checks}
        print_json(report | {"ok": healthy})
    else:
        facts: dict[str, Any] = versions | devices
        if missing:
            facts["cuda"] = f"not checked, because {missing}"
        for device, results in checks.items():
            facts |= {f"{device} {name}": result for name, result in results.items()}
        print_facts(facts, as_json=False)
    return 0 if healthy else 1
