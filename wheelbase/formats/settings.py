"""TOML files of settings, checked against dataclasses."""

import dataclasses
import re
import tomllib
import types
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from wheelbase.errors import InputError, checked_choice, checked_number, unknown
from wheelbase.formats.text import PathLike, read_text

T = TypeVar("T")
SETTINGS_FORMAT = 1
_LARGEST = 2**20


def setting(default: Any, low: float, high: float) -> Any:
    """A dataclass field with a range. `dataclasses.MISSING` makes it required."""
    return dataclasses.field(default=default, metadata={"within": (low, high)})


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


def build(kind: type[T], values: Mapping[str, Any], prefix: str = "", base: Any = None) -> T:
    """A dataclass from plain values. A table fills the field that is a dataclass itself."""
    known = {field.name: field for field in dataclasses.fields(kind)}  # type: ignore[arg-type]
    hints, checked = get_type_hints(kind), {}
    for written, value in values.items():
        key = written.strip().lower().replace(" ", "_").replace("-", "_")
        if key not in known:
            raise unknown("setting", prefix + written, (prefix + name for name in known))
        checked[key] = _checked(prefix + key, value, hints[key], known[key])
    if base is not None:
        return dataclasses.replace(base, **checked)  # type: ignore[no-any-return]
    for name, field in known.items():
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and name not in checked:
            raise InputError(f"The setting {prefix}{name} is missing.")
    return kind(**checked)


def _checked(key: str, value: Any, hint: Any, field: dataclasses.Field[Any] | None) -> Any:
    if isinstance(hint, types.UnionType):  # "or None": TOML has no None
        hint = get_args(hint)[0]
    origin = get_origin(hint) or hint
    if isinstance(hint, type) and dataclasses.is_dataclass(hint) and isinstance(value, Mapping):
        default = field.default if field and isinstance(field.default, hint) else None
        return build(hint, value, f"{key}.", default)
    if hint in (int, float):
        low, high = (field.metadata if field else {}).get("within", (-1e15, 1e15))
        return checked_number(key, value, hint(low), hint(high))
    if origin is Literal:
        checked_choice(key, value, get_args(hint))
        return value
    if origin is tuple and isinstance(value, list | tuple):
        item = get_args(hint)[0]
        return tuple(_checked(f"{key}[{i}]", one, item, field) for i, one in enumerate(value))
    if hint is Any or isinstance(value, origin):
        return value
    nouns = {str: "text in quotes", bool: "true or false", tuple: "a list"}
    raise InputError(f"{key} must be {nouns.get(origin, 'a table')}, not {value!r}.")
