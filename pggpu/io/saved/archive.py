"""Reading the members of a saved file, each checked before memory is taken for it."""

import json
import math
import zipfile
from typing import Any

import numpy as np

from pggpu.backends import memory
from pggpu.graph.shingling import Shingling

HEADER = "pggpu.json"


class UnknownFile(Exception):
    pass


def require(condition: Any, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


class Archive:
    def __init__(self, name: str, members: zipfile.ZipFile) -> None:
        self.members = members
        if HEADER not in members.namelist():
            raise UnknownFile(
                "a zip file that pggpu did not save; unpack an archive, or export a sheet as CSV"
            )
        unpacked = sum(member.file_size for member in members.infolist())
        memory.require(unpacked, memory.host_memory(), f"what {name} declares", "this machine")
        self.header = json.loads(members.read(HEADER))

    def field(self, name: str, kind: type) -> Any:
        require(type(self.header.get(name)) is kind, f"the header has no valid {name!r}")
        return self.header[name]

    def shingling(self) -> Shingling | None:
        if "shingles" not in self.header:
            return None
        return Shingling.checked(**self.field("shingles", dict))

    def array(self, name: str, dtype: Any, *shape: int) -> np.ndarray:
        """Check the array's own header before allocating what it declares."""
        with self.members.open(f"{name}.npy") as member:
            require(np.lib.format.read_magic(member) == (1, 0), f"{name} has an unknown layout")
            found, by_column, found_dtype = np.lib.format.read_array_header_1_0(member)
            expected = np.dtype(dtype)
            same_type = found_dtype.newbyteorder("=") == expected and not by_column
            require(same_type and found == shape, f"{name} is not {expected} of shape {shape}")
            size = self.members.getinfo(member.name).file_size - member.tell()
            require(size == math.prod(shape) * expected.itemsize, f"{name} has the wrong length")
            member.seek(0)
            return np.lib.format.read_array(member, allow_pickle=False).astype(dtype, copy=False)
