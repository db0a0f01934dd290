"""TOML files of settings, checked against dataclasses."""

import dataclasses
import functools
import re
import tomllib
import types
from collections.abc import Callable, Mapping
from enum import Enum
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from wheelbase.errors import InputError, checked_choice, checked_number, unknown
from wheelbase.formats.text import PathLike, read_text
from wheelbase.world.ranges import Range
from wheelbase.world.ranges import setting as setting

T = TypeVar("T")
SETTINGS_FORMAT = 1
_LARGEST = 2**20
# Chooses one value for a plain number that was given as a range. Told its key, and the two ends.
Picker = Callable[[str, Any, Any], Any]


def read_toml(path: PathLike) -> dict[str, Any]:
    text = read_text(path, _LARGEST)
    try:
        content = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not TOML: {error}.{_culprit(text, error)}") from None
    version = content.pop("format_version", SETTINGS_FORMAT)
    if not isinstance(version, int):
        raise InputError(f"{path}: format_version must be a whole number, not {version!r}.")
    if version != SETTINGS_FORMAT:
        raise InputError(f"{path} has format {version!r}. Upgrade Wheelbase to read it.")
    return content


def _culprit(text: str, error: Exception) -> str:
    """The line that an error names, spelt so that an invisible character shows."""
    if not (place := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(place[1]) - 1][:100]
    return f" It reads {line!r}." + " Decimals take a point." * bool(re.search(r"\d,\d", line))


def read_settings(path: PathLike, kind: type[T]) -> T:
    content = read_toml(path)
    try:
        return build(kind, content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def spelling(key: str) -> str:
    """A key as its field spells it."""
    return key.strip().lower().replace(" ", "_").replace("-", "_")


def from_numpy(value: Any) -> Any:
    """A scalar or an array of NumPy's, in Python's own types. Anything else stays as it is."""
    if isinstance(value, np.floating):
        # By its digits, so that float32(1.2) is 1.2, and not a little past a limit of 1.2.
        return float(str(value))
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return [from_numpy(item) for item in value] if value.ndim else from_numpy(value[()])
    return value


def build(
    kind: type[T],
    values: Mapping[str, Any],
    prefix: str = "",
    base: Any = None,
    pick: Picker | None = None,
) -> T:
    """A dataclass from plain values. A table fills the field that is a dataclass itself."""
    known = {field.name: field for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    hints, checked = _hints(kind), {}
    for written, value in values.items():
        key = spelling(written)
        if key not in known:
            raise unknown("setting", prefix + written, (prefix + name for name in known))
        checked[key] = _checked(prefix + key, from_numpy(value), hints[key], known[key], pick)
    if base is not None:
        return dataclasses.replace(base, **checked)  # type: ignore[no-any-return]
    for name, field in known.items():
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and name not in checked:
            raise InputError(f"The setting {prefix}{name} is missing.")
    return kind(**checked)


def checked_range(key: str, value: Any, low: float, high: float) -> Range:
    """From a number, or a list of the two ends. They must be whole if `low` is an int."""
    ends = value if isinstance(value, list | tuple) else (value, value)
    if len(ends) != 2:
        raise InputError(f"{key} must be a number or a range [low, high], not {value!r}.")
    first, last = (checked_number(key, end, low, high) for end in ends)
    if first > last:
        raise InputError(f"{key}={list(ends)} runs backwards. A range is [low, high].")
    return Range(first, last)


_hints: Callable[[Any], dict[str, Any]] = functools.cache(get_type_hints)


def _checked(
    key: str, value: Any, hint: Any, field: dataclasses.Field[Any], pick: Picker | None
) -> Any:
    if isinstance(hint, types.UnionType):  # "or None": TOML has no None
        hint = get_args(hint)[0]
    origin = get_origin(hint) or hint
    low, high = field.metadata.get("within", (-1e15, 1e15))
    if hint is Range:
        return checked_range(key, value, low, high)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint) and isinstance(value, Mapping):
        default = field.default if isinstance(field.default, hint) else None
        return build(hint, value, f"{key}.", default, pick)
    if hint in (int, float) and pick and isinstance(value, list):
        ends = checked_range(key, value, hint(low), hint(high))
        return pick(key, ends.low, ends.high)
    if hint in (int, float):
        return checked_number(key, value, hint(low), hint(high))
    if origin is Literal:
        checked_choice(key, value, get_args(hint))
        return value
    if isinstance(hint, type) and issubclass(hint, Enum):
        members = {member.name.lower(): member for member in hint}
        checked_choice(key, value, members)
        return members[value]
    if origin is tuple and isinstance(value, list | tuple):
        kinds = get_args(hint)
        if ... not in kinds and len(value) != len(kinds):
            raise InputError(f"{key} must be a list of {len(kinds)}, not {value!r}.")
        return tuple(
            _checked(f"{key}[{index}]", from_numpy(item), kinds[0], field, pick)
            for index, item in enumerate(value)
        )
    if hint is Any or isinstance(value, origin):
        return value
    nouns = {str: "text in quotes", bool: "true or false", tuple: "a list"}
    advice = f" In TOML, write [[{key}]]." if origin is tuple and isinstance(value, Mapping) else ""
    raise InputError(f"{key} must be {nouns.get(origin, 'a table')}, not {value!r}.{advice}")
