"""Errors that a user can mend, worded so that they can."""

import importlib
import numbers
import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """A mistake in an option, an argument or a file. The message names the cause."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency that is not installed."""


class InputWarning(UserWarning):
    """Something in a user's input was handled, but they should know."""


def note(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def one_line(text: str) -> str:
    """With no line break, and with each control character spelt out, so that none can act."""
    joined = " ".join(text.splitlines())
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in joined)


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the valid ones."""
    names = list(valid)
    choices = f" Choose from: {', '.join(names)}." if names else ""
    return InputError(f"Unknown {kind} {name!r}.{suggestion(str(name), names)}{choices}")


def suggestion(name: str, valid: Sequence[str]) -> str:
    """A sentence that offers the nearest valid name, if a slip of the hand explains the difference.

    That is one wrong letter, or two in a name of six or more.
    """
    # What all the names begin with, such as "road.", makes none of them a better guess.
    shared = len(os.path.commonprefix([name, *valid]).rpartition(".")[0])  # noqa: RUF071
    typed = name[shared:].lower().lstrip(".-")
    slips = {}
    for candidate in valid:
        meant = candidate[shared:].lower().lstrip(".-")
        allowed = min(max(len(typed), len(meant)) // 3, 2)
        if abs(len(typed) - len(meant)) <= allowed and (count := _slips(typed, meant)) <= allowed:
            slips[candidate] = count
    return f" Did you mean {min(slips, key=slips.__getitem__)!r}?" if slips else ""


def _slips(typed: str, meant: str) -> int:
    """How many letters were added, left out, changed, or swapped with a neighbour."""
    # Row i, column j is the answer for the first i letters of one and the first j of the other.
    table = [[i + j for j in range(len(meant) + 1)] for i in range(len(typed) + 1)]
    for i in range(1, len(typed) + 1):
        for j in range(1, len(meant) + 1):
            change = 0 if typed[i - 1] == meant[j - 1] else 1
            ways = [table[i - 1][j] + 1, table[i][j - 1] + 1, table[i - 1][j - 1] + change]
            if i > 1 and j > 1 and typed[i - 2 : i] == meant[j - 2 : j][::-1]:
                ways.append(table[i - 2][j - 2] + 1)
            table[i][j] = min(ways)
    return table[-1][-1]


def checked_number(key: str, value: Any, low: float, high: float) -> Any:
    """The value as a plain int or float, like `low`, provided that it is in range."""
    whole = isinstance(low, int)
    kind = numbers.Integral if whole else numbers.Real
    if isinstance(value, bool) or not isinstance(value, kind) or value != value:
        noun = "a whole number" if whole else "a number"
        raise InputError(f"{key} must be {noun} from {low:g} to {high:g}, not {value!r}.")
    if isinstance(value, int) and abs(value) > 1e300:  # too large for a float
        raise InputError(f"{key} is far out of range ({low:g} to {high:g}).")
    number = type(low)(value)
    if not low <= number <= high:
        raise InputError(
            f"{key}={number} is out of range ({low:g} to {high:g}). "
            f"The nearest valid value is {min(max(number, low), high):g}."
        )
    return number


def checked_size(key: str, value: Any) -> tuple[int, int]:
    """The width and the height of a picture, in pixels."""
    if isinstance(value, str) or not isinstance(value, Collection) or len(value) != 2:
        raise InputError(f"{key} must be [width, height] in pixels, as [640, 360], not {value!r}.")
    width, height = (checked_number(key, side, 16, 4096) for side in value)
    return width, height


def checked_choice(key: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise unknown(key, value, choices)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs {error.name}, which comes with the {extra!r} extra. "
            f'Install Wheelbase with it; in a checkout, run: pip install ".[{extra}]"'
        ) from error
