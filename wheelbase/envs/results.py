"""Reads the table that the loop fills: a row for each 8-byte word, a column for each env."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from wheelbase.compiled.records import Floats, Ints

# A task that keeps its own time limit has this key in its `info`, and sets it to truncate.
TIME_IS_UP = "time_is_up"


class Results:
    """The reward, the count of actions and the `info` of a task with this state.

    A record within the `info` becomes a dict within it.
    """

    def __init__(self, state: np.dtype[Any]) -> None:
        members: Any = state.fields
        info, start = members["info"][:2]
        first = [members["reward"][1], members["actions_taken"][1]]
        self.words: Ints = np.array([*first, *range(start, start + info.itemsize, 8)]) // 8
        self._places = [(key, kind, *divmod(byte, 8)) for key, kind, byte in leaves(info)]
        self._keys = [key for key, *_ in self._places]
        self._groups = {name: info[name].names for name in info.names if info[name].names}
        # `struct` reads one env's column more quickly than NumPy does.
        codes, end = "=", 0
        for _, kind, byte in leaves(info):
            codes += "x" * (byte - end) + {"b": "?", "i": "q", "f": "d"}[kind.kind]
            end = byte + kind.itemsize
        self._unpack = struct.Struct(codes).unpack_from

    def single(self, table: Floats) -> tuple[float, dict[str, Any]]:
        """The reward and `info` of a batch of one, in Python's own types."""
        info = dict(zip(self._keys, self._unpack(table.data, 16), strict=True))
        return table.item(0), self._grouped(info) if self._groups else info

    def batched(self, table: Floats) -> tuple[Floats, Ints, dict[str, Any]]:
        """The rewards, the counts of actions, and an array for each key of `info`."""
        infos = {}
        for key, dtype, word, byte in self._places:
            column = table[2 + word].view(dtype)
            infos[key] = column[byte::8].copy() if dtype.kind == "b" else column
        return table[0], table[1].view(np.int64), self._grouped(infos)

    def _grouped(self, flat: dict[Any, Any]) -> dict[str, Any]:
        for group, names in self._groups.items():
            flat[group] = {name: flat.pop((group, name)) for name in names}
        return flat


def leaves(info: Any) -> Iterator[tuple[Any, np.dtype[Any], int]]:
    """Each value of an `info`: its key, its type and its offset. In a group, a key is a pair."""
    for name in info.names:
        kind, start = info.fields[name][:2]
        if not kind.names:
            yield name, kind, start
        for member in kind.names or ():
            yield (name, member), kind[member], start + kind.fields[member][1]
