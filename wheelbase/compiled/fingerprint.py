"""A hash of all that shapes a kernel's machine code.

Numba freezes into that code every global that a kernel reads, and every kernel that it calls. So
the hash follows those names as they are bound now, through anyone's modules. A patched constant or
an edited helper then gives another hash, and an edited comment does not.
"""

import dis
import enum
import functools
import hashlib
import sys
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# What these hold changes only with their version, which the cache's key has.
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_PLAIN = (bool, int, float, complex, str, bytes, np.generic, np.dtype, type(None))


def fingerprint(function: Any) -> str:
    """Of the Python function behind a kernel."""
    return _Walk().function(function)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


class _Walk:
    def __init__(self) -> None:
        self._known: dict[FunctionType, str] = {}

    def function(self, function: FunctionType) -> str:
        if function not in self._known:
            self._known[function] = "itself"  # ends a recursion
            globals_read, names = _names_in(function.__code__)
            namespace = function.__globals__
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            self._known[function] = digest(
                self._value(function.__code__, names),
                self._value((function.__defaults__, *cells), names),
                [self._value(namespace[name], names) for name in globals_read if name in namespace],
            )
        return self._known[function]

    def _members(self, namespace: dict[str, Any], names: list[str]) -> list[tuple[str, object]]:
        found = [name for name in names if name in namespace]
        # Each name is followed once on the way down, so modules that import each other end too.
        return [
            (name, self._value(namespace[name], [other for other in names if other != name]))
            for name in found
        ]

    def _value(self, value: Any, names: list[str]) -> object:
        """Plain data that stands for a value. `names` are the attributes that may be read of it."""
        if isinstance(value, enum.Enum):
            return type(value).__qualname__, value.value
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple):
            return getattr(value, "_fields", ()), [self._value(item, names) for item in value]
        if isinstance(value, frozenset):
            return sorted(map(repr, value))
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, CodeType):
            arguments = value.co_varnames[: value.co_argcount]
            return value.co_code, value.co_names, arguments, self._value(value.co_consts, names)
        if isinstance(value, enum.EnumType):
            members: Any = value.__members__
            return [(name, member.value) for name, member in members.items()]
        if isinstance(value, ModuleType):
            if _is_library(value.__name__):
                return value.__name__
            return self._members(vars(value), names)
        return self._callable(value)

    def _callable(self, value: Any) -> object:
        if hasattr(value, "py_func"):  # compiled by Numba
            # Once compiled, it goes into its callers as it was then, whatever was patched since.
            earlier = value.callee_cache.fingerprints if hasattr(value, "callee_cache") else set()
            versions = earlier | {self.function(value.py_func)}
            return sorted(versions), sorted(map(repr, value.targetoptions.items()))
        value = getattr(value, "_defn", value)  # an intrinsic
        module = getattr(value, "__module__", None) or ""
        if isinstance(value, FunctionType) and not _is_library(module):
            # Its file may hold an `overload` of it, which nothing here leads to.
            return self.function(value), _file_digest(value.__code__.co_filename)
        name = getattr(value, "__name__", type(value).__name__)
        return module, name, getattr(value, "_fields", ())


@functools.cache
def _names_in(code: CodeType) -> tuple[list[str], list[str]]:
    """The globals that some code reads, and all its names, among which are the attributes."""
    reads = {step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"}
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            reads.update(_names_in(constant)[0])
            names.update(_names_in(constant)[1])
    return sorted(reads), sorted(names)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


@functools.cache
def _file_digest(name: str) -> str:
    try:
        return digest(Path(name).read_bytes())
    except OSError:  # as for code typed at a prompt
        return ""
