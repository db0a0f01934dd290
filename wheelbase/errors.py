"""Errors that a user can mend, worded so that they can."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """A mistake in an option, an argument or a file. The message names the cause."""


class MissingExtraError(ImportError):
    """A feature needs an optional dependency that is not installed."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the valid ones, with the nearest that is."""
    names = list(valid)
    nearest = difflib.get_close_matches(str(name), names, n=1, cutoff=0.0)
    hint = f" Did you mean {nearest[0]!r}? Choose from: {', '.join(names)}." if names else ""
    return InputError(f"Unknown {kind} {name!r}.{hint}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs {error.name}, which comes with the {extra!r} extra. "
            f'In your Wheelbase checkout, run: pip install ".[{extra}]"'
        ) from error
