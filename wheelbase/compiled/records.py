"""NumPy records described by annotated classes.

A kernel gets a record, and reads `car.speed` from it. The class gives the record its layout, and
lets the type checker follow the kernel. A field is a float, an int, a bool, another such class, or
`Annotated[Floats | Ints | Sequence[Class], *shape]`. A dataclass's properties are fields too.
"""

import functools
import inspect
from collections.abc import Sequence
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[np.void]
# Narrow fields, for records so many that their size sets the speed.
Single = Annotated[float, np.float32]
Byte = Annotated[int, np.int8]

T = TypeVar("T")
_SCALARS: dict[type, type[np.generic]] = {bool: np.bool_, int: np.int64, float: np.float64}


def dtype_of(kind: Any) -> np.dtype[Any]:
    """The dtype that a class or an annotation describes."""
    return _layout(kind)


@functools.cache  # whose annotation takes no class as an argument, hence the function above
def _layout(kind: Any) -> np.dtype[Any]:
    if get_origin(kind) is Annotated:
        container, *shape = get_args(kind)
        if container in _SCALARS:
            return dtype_of(shape[0])
        element = {Floats: float, Ints: int}.get(container) or get_args(container)[0]
        array: np.dtype[Any] = np.dtype((dtype_of(element), tuple(shape)))
        return array
    if kind in _SCALARS or issubclass(kind, np.generic):
        return np.dtype(_SCALARS.get(kind, kind))
    hints = get_type_hints(kind, include_extras=True)
    for name, member in inspect.getmembers(kind, lambda member: isinstance(member, property)):
        hints[name] = get_type_hints(member.fget, include_extras=True)["return"]
    return np.dtype([(name, dtype_of(hint)) for name, hint in hints.items()], align=True)


def blank(kind: type[T]) -> T:
    """One record of zeros."""
    return cast(T, fields(np.zeros(1, dtype_of(kind)))[0])


def pack(value: T) -> T:
    """A record with a dataclass's values. Short sequences are padded with zeros."""
    return pack_all(type(value), [value])[0]


def pack_all(kind: type[T], values: Sequence[T]) -> Sequence[T]:
    """An array of records with these dataclasses' values."""
    records = np.zeros(len(values), dtype_of(kind))
    for record, value in zip(records, values, strict=True):
        _fill(record, value)
    return cast(Sequence[T], fields(records))


def fields(records: Records) -> Any:
    """A view in which Python, like a kernel, reads fields as attributes."""
    return records.view(np.recarray)


def _fill(record: Any, value: object) -> None:
    for name in record.dtype.names:
        layout, item = record.dtype[name], getattr(value, name)
        if layout.names:
            _fill(record[name], item)
        elif layout.base.names:
            for index, element in enumerate(item):
                _fill(record[name][index], element)
        elif layout.shape:
            record[name][: len(item)] = item
        else:
            record[name] = item
