"""NumPy records described by annotated classes.

A kernel gets a record, and reads `car.speed` from it. The class gives the record its layout, and
lets the type checker follow the kernel. A field is one of these:

- a float, an int, a bool, an IntEnum, or another such class;
- an array of a fixed shape: `Annotated[Floats | Ints | Sequence[Class], *shape]`;
- a table of any length, which a kernel reads with `rows`: `tuple[Class, ...]`,
  `Sequence[Class]`, or `Annotated[Floats, None, *row]`.

A dataclass's properties are fields too. Text, dicts and optional values stay out of the record.
"""

import functools
import inspect
import types
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import (
    Annotated,
    Any,
    ClassVar,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]  # an array of floats; in a state, `Annotated[Floats, 3]` has three
Ints = NDArray[np.int64]  # an array of whole numbers, which a state sizes as it does `Floats`
Bools = NDArray[np.bool_]
Records = NDArray[np.void]
# Narrow fields, for values so many that their size sets the speed.
Singles = NDArray[np.float32]
Bytes = NDArray[np.int8]

T = TypeVar("T")
_SCALARS: dict[type, type[np.generic]] = {bool: np.bool_, int: np.int64, float: np.float64}
_ELEMENTS = {Floats: float, Ints: int, Singles: np.float32, Bytes: np.int8}
CACHE_LINE, _LARGE = 64, 2048  # [bytes]
_TABLE_FIELDS = ("address", "length", "example")
_UNPACKED = (str, dict, Mapping, types.UnionType, Union, ClassVar)


def dtype_of(kind: Any) -> np.dtype[Any]:
    """The dtype that a class or an annotation describes."""
    return _layout(kind)


@functools.cache  # whose annotation takes no class as an argument, hence the function above
def _layout(kind: Any) -> np.dtype[Any]:
    if get_origin(kind) is Annotated:
        container, *shape = get_args(kind)
        element = _ELEMENTS.get(container) or get_args(container)[0]
        if shape[0] is None:  # a table of numbers, with rows of the remaining shape
            return _table_layout(element, shape[1:])
        array: np.dtype[Any] = np.dtype((dtype_of(element), tuple(shape)))
        return array
    if get_origin(kind) in (tuple, Sequence, list):
        return _table_layout(get_args(kind)[0], ())
    if not isinstance(kind, type):
        raise TypeError(f"A record cannot hold {kind}. Give an array a shape, in Annotated.")
    if issubclass(kind, IntEnum):
        return np.dtype(np.int64)
    if kind in _SCALARS or issubclass(kind, np.generic):
        return np.dtype(_SCALARS.get(kind, kind))
    hints = get_type_hints(kind, include_extras=True)
    for name, member in inspect.getmembers(kind, lambda member: isinstance(member, property)):
        hints[name] = get_type_hints(member.fget, include_extras=True)["return"]
    packed = [(name, dtype_of(hint)) for name, hint in hints.items() if _is_packed(hint)]
    layout = np.dtype(packed, align=True)
    return _on_cache_lines(packed) if layout.itemsize > _LARGE else layout


def _on_cache_lines(members: list[tuple[str, np.dtype[Any]]]) -> np.dtype[Any]:
    """A large record is mostly spare room. This lays it out so that the rest takes few lines."""
    members = sorted(members, key=lambda member: member[1].itemsize > _LARGE)
    offsets, end = [], 0
    for _, kind in members:
        whole_lines = kind.itemsize % CACHE_LINE == 0
        offsets.append(end + -end % (CACHE_LINE if whole_lines else kind.alignment))
        end = offsets[-1] + kind.itemsize
    names, kinds = zip(*members, strict=True)
    size = end + -end % CACHE_LINE
    parts: Any = {"names": names, "formats": kinds, "offsets": offsets, "itemsize": size}
    layout: np.dtype[Any] = np.dtype(parts, align=True)
    return layout


def _is_packed(hint: Any) -> bool:
    return (get_origin(hint) or hint) not in _UNPACKED


def _table_layout(element: Any, row: Sequence[int]) -> np.dtype[Any]:
    """Where the rows lie, how many they are, and an empty array that tells a kernel their type."""
    kinds = (np.int64, np.int64, (dtype_of(element), (0, *row)))
    return np.dtype(list(zip(_TABLE_FIELDS, kinds, strict=True)), align=True)


class _Packed(np.recarray):
    """Records, with the arrays that their tables point to, which so live as long as they do."""

    tables: list[NDArray[Any]]


def zeros(count: int, layout: np.dtype[Any]) -> Records:
    """An array of records that begins on a cache line."""
    memory = np.zeros(count * layout.itemsize + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + count * layout.itemsize].view(layout)


def blank(kind: type[T]) -> T:
    """One record of zeros."""
    return cast(T, fields(np.zeros(1, dtype_of(kind)))[0])


def pack(value: T) -> T:
    """A record with a dataclass's values. Short sequences are padded with zeros."""
    return pack_all(type(value), [value])[0]


def pack_all(kind: type[T], values: Sequence[T]) -> Sequence[T]:
    """An array of records with these dataclasses' values."""
    records = _Packed(len(values), dtype_of(kind))
    records.tables = []
    plain = np.asarray(records)
    plain.view(np.uint8)[:] = 0
    for record, value in zip(plain, values, strict=True):
        _fill(record, value, records.tables)
    return cast(Sequence[T], fields(plain))


def fields(records: Records) -> Any:
    """A view in which Python, like a kernel, reads fields as attributes."""
    return records.view(np.recarray)


def _fill(record: Any, value: object, tables: list[NDArray[Any]]) -> None:
    for name in record.dtype.names:
        layout, item = record.dtype[name], getattr(value, name)
        if layout.names == _TABLE_FIELDS:
            table = _table(item, layout["example"], tables)
            record[name]["address"] = table.ctypes.data
            record[name]["length"] = len(table)
        elif layout.names:
            _fill(record[name], item, tables)
        elif layout.base.names:
            for index, element in enumerate(item):
                _fill(record[name][index], element, tables)
        elif layout.shape:
            record[name][: len(item)] = item
        else:
            record[name] = item


def _table(items: Any, example: np.dtype[Any], tables: list[NDArray[Any]]) -> NDArray[Any]:
    if example.base.names and not isinstance(items, np.ndarray):
        table = np.zeros(len(items), example.base)
        for record, item in zip(table, items, strict=True):
            _fill(record, item, tables)
    else:
        table = np.ascontiguousarray(items, example.base).reshape(len(items), *example.shape[1:])
    tables.append(table)
    return table
