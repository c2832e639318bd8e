"""Writes measured tables into the manual, each between its own pair of markers."""

import re
from pathlib import Path

UNMEASURED = "*Not yet measured.*"


def _part(name: str) -> re.Pattern[str]:
    return re.compile(rf"(<!-- measured: {re.escape(name)} -->\n)(.*?)(<!-- end -->)", re.DOTALL)


def parts(page: Path) -> list[str]:
    return re.findall(r"<!-- measured: (\S+) -->", page.read_text(encoding="utf-8"))


def read(page: Path, name: str) -> str:
    return _part(name).search(page.read_text(encoding="utf-8"))[2].strip()


def write(page: Path, name: str, text: str) -> None:
    whole, count = _part(name).subn(
        lambda found: f"{found[1]}\n{text}\n\n{found[3]}", page.read_text(encoding="utf-8")
    )
    if count != 1:
        raise ValueError(f"{page} has {count} parts named {name}")
    page.write_text(whole, encoding="utf-8")
