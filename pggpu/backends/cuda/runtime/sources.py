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
    "i32": np.int32,
    "u32": np.uint32,
    "i64": np.int64,
    "u64": np.uint64,
    "f32": np.float32,
    "f64": np.float64,
}
_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)
_KERNEL = re.compile(r"^KERNEL (\w+)\((.*?)\)", re.MULTILINE | re.DOTALL)
_PARAMETER = re.compile(r"(?:const )?(\w+)(\*?) (?:__restrict__ )?(\w+)")


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    is_array: bool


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
    return {
        name: [_parameter(" ".join(text.split())) for text in parameters.split(",")]
        for name, parameters in _KERNEL.findall(source(family))
    }


def _parameter(text: str) -> Parameter:
    match = _PARAMETER.fullmatch(text)
    if not match or match[1] not in _DTYPES:
        raise TypeError(f"cannot check the kernel parameter {text!r}: use {', '.join(_DTYPES)}")
    return Parameter(match[3], np.dtype(_DTYPES[match[1]]), bool(match[2]))
