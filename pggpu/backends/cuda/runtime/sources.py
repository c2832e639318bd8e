"""The CUDA sources: where they are, their text as NVRTC gets it, and their kernels' signatures."""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

COMPILE_OPTIONS = ("--std=c++17", "--fmad=false")  # fused arithmetic would round unlike the CPU

_PACKAGE = Path(__file__).parents[3]
# The wheel has the kernels inside the package; a checkout has them beside it.
FOLDER = _PACKAGE / "kernels" if (_PACKAGE / "kernels").is_dir() else _PACKAGE.parent / "kernels"

_DTYPES = {
    "bool": np.bool_,
    "u8": np.uint8,
    "i32": np.int32,
    "u32": np.uint32,
    "i64": np.int64,
    "u64": np.uint64,
    "f32": np.float32,
    "f64": np.float64,
}
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_KERNEL = re.compile(r"^KERNEL (\w+)\((.*?)\)", re.MULTILINE | re.DOTALL)
_RECORD = re.compile(r"^RECORD (\w+) \{\n(.*?)\n(?:\};|\n)", re.MULTILINE | re.DOTALL)
_COURSE = re.compile(r"^enum Step \{(.*?)\}.*^struct Course \{(.*?)\}", re.MULTILINE | re.DOTALL)
_COMMENT = re.compile(r" *//.*")
_PARAMETER = re.compile(r"(const )?(?:volatile )?(\w+)(\*?) (?:__restrict__ )?(\w+)")


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype  # of an array's items. A record's is laid out as the compiler lays it out
    is_array: bool
    is_constant: bool
    fields: tuple["Parameter", ...]  # a record's


def families() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.cu"))


@cache
def source(family: str) -> str:
    """Return a .cu file with its headers pasted in, since CuPy's cache key ignores headers."""
    included: set[Path] = set()

    def paste(path: Path) -> str:
        if path in included:
            return ""
        included.add(path)
        text = path.read_text(encoding="utf-8").replace("#pragma once\n", "")
        return _INCLUDE.sub(lambda match: paste(path.parent / match[1]), text)

    return paste(FOLDER / f"{family}.cu")


@cache
def signatures(family: str) -> dict[str, list[Parameter]]:
    return signatures_in(source(family))


def signatures_in(code: str) -> dict[str, list[Parameter]]:
    records: dict[str, tuple[Parameter, ...]] = {}
    for name, body in _RECORD.findall(code):
        fields = _COMMENT.sub("", body).split(";")[:-1]
        records[name] = tuple(_parameter(text, records) for text in fields)
    return {
        name: [_parameter(text, records) for text in parameters.split(",")]
        for name, parameters in _KERNEL.findall(code)
    }


@cache
def course(family: str) -> tuple[np.dtype, list[str]]:
    """Return the layout of a family's `Course`, and the names of its steps. See rounds.cuh."""
    [(steps, body)] = _COURSE.findall(_COMMENT.sub("", source(family)))
    fields = [
        (name, _DTYPES[kind], (int(count or 1),))
        for kind, names in re.findall(r"(\w+) (.+?);", body)
        for name, count in re.findall(r"(\w+)(?:\[(\d+)\])?", names)
    ]
    return np.dtype(fields, align=True), re.findall(r"\w+", steps)


def _parameter(text: str, records: dict[str, tuple[Parameter, ...]]) -> Parameter:
    match = _PARAMETER.fullmatch(" ".join(text.split()))
    if match and match[2] in _DTYPES:
        return Parameter(match[4], np.dtype(_DTYPES[match[2]]), bool(match[3]), bool(match[1]), ())
    if match and match[2] in records and not match[3]:
        fields = records[match[2]]
        layout = [(field.name, np.uint64 if field.is_array else field.dtype) for field in fields]
        return Parameter(match[4], np.dtype(layout, align=True), False, True, fields)
    known = ", ".join([*_DTYPES, *records])
    raise TypeError(f"cannot check the kernel parameter {text.strip()!r}: use {known}")
