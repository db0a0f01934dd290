"""Reads the table that the loop fills: a row for each 8-byte word, a column for each env."""

import struct
from typing import Any

import numpy as np

from wheelbase.compiled.records import Floats, Ints


class Results:
    """The reward, the count of actions and the `info` of a task with this state."""

    def __init__(self, state: np.dtype[Any]) -> None:
        members: Any = state.fields
        info, start = members["info"][:2]
        first = [members["reward"][1], members["actions_taken"][1]]
        self.words: Ints = np.array([*first, *range(start, start + info.itemsize, 8)]) // 8
        self._keys = list(info.names)
        self._places = [(key, info[key], *divmod(info.fields[key][1], 8)) for key in self._keys]
        # A record is aligned as a C struct is, so `struct` can read one env's column.
        codes = "".join({"b": "?", "i": "q", "f": "d"}[info[key].kind] for key in self._keys)
        self._unpack = struct.Struct(codes).unpack_from

    def single(self, table: Floats) -> tuple[float, dict[str, Any]]:
        """The reward and `info` of a batch of one, in Python's own types."""
        return table.item(0), dict(zip(self._keys, self._unpack(table.data, 16), strict=True))

    def batched(self, table: Floats) -> tuple[Floats, Ints, dict[str, Any]]:
        """The rewards, the counts of actions, and an array for each key of `info`."""
        infos = {}
        for key, dtype, word, byte in self._places:
            column = table[2 + word].view(dtype)
            infos[key] = column[byte::8].copy() if dtype.kind == "b" else column
        return table[0], table[1].view(np.int64), infos
