"""Printing results and messages. Nothing from a file reaches a terminal as a control sequence."""

import json
import sys
from typing import Any

from pggpu.io.text.lines import json_value, printable


def complain(kind: str, message: str) -> None:
    print(f"pggpu: {kind}: {printable(message)}", file=sys.stderr)


def print_json(result: dict[str, Any]) -> None:
    print(json.dumps({name: json_value(value) for name, value in result.items()}, allow_nan=False))


def print_facts(facts: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(facts)
        return
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name.replace('_', ' '):{width}}  {_for_people(value)}")


def _for_people(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:,}" if isinstance(value, int) else f"{value:,.4f}".rstrip("0").rstrip(".")
    encoding = sys.stdout.encoding or "utf-8"
    return printable(str(value)).encode(encoding, "backslashreplace").decode(encoding)
