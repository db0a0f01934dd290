"""The `kernel` decorator: Numba's `njit` with this project's settings and cache."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from wheelbase.compiled.callees import Kernel
from wheelbase.compiled.fingerprint import digest, fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
# No fastmath, so that every code path gives the same bits.
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "forceinline": True,
}


def kernel(function: Function) -> Function:
    """Compile a function on first use.

    A kernel cannot allocate: it fills arrays that it is given. That spares it reference counts.
    """
    return cast(Function, _jit(function, _nrt=False))


def allocating_kernel(function: Function) -> Function:
    """A kernel that may make arrays. Only Python and others of its kind can call it."""
    return cast(Function, _jit(function, _nrt=True))


def outlined(function: Any) -> Any:
    """A copy of a kernel that is called as a function, and not copied into its callers."""
    return _jit(function.py_func, _nrt=False, forceinline=False)


def specialise(templates: Sequence[Callable[..., Any]], calls: Mapping[str, Any]) -> Any:
    """Compile copies of some functions, with the kernels in `calls` in place of those globals.

    Each template may call those before it, and the last is returned. Numba cannot cache kernels
    that are passed as arguments, so this is how one loop serves every task.
    """
    bound = dict(calls)
    # Machine code is linked by name, so the copies for other calls must have other names.
    label = digest([fingerprint(call.py_func) for call in calls.values()])
    for template in templates:
        copy = FunctionType(template.__code__, {**template.__globals__, **bound})
        copy.__qualname__ = f"{template.__name__}_{label}"
        # Joined before they are compiled, or LLVM would go over the stages once for each.
        inline = "never" if template is templates[-1] else "always"
        bound[template.__name__] = _jit(copy, _nrt=False, inline=inline)
    return bound[templates[-1].__name__]


def compile_for(function: Any, arguments: Sequence[Any], title: str) -> Callable[..., Any]:
    """The machine code of a kernel for arguments like these. Says so if it must be compiled.

    Calls to the result skip Numba's type dispatch, which costs more than a step of one env. The
    caller must keep to the same types.
    """
    with event.install_listener("numba:compile", _Notice(title)), warnings.catch_warnings():
        # A record that extends another may stand in for it, of which Numba warns at great length.
        warnings.simplefilter("ignore", numba.NumbaExperimentalFeatureWarning)
        code = function.compile(tuple(numba.typeof(argument) for argument in arguments))
    return cast(Callable[..., Any], code)


def _jit(function: Any, **options: Any) -> Any:
    return Kernel(function, targetoptions=_OPTIONS | options)


class _Notice(event.Listener):  # type: ignore[misc]
    def __init__(self, title: str) -> None:
        self._title: str | None = title

    def on_start(self, _: object) -> None:
        if self._title:
            print(f"Wheelbase: compiling {self._title} for its first use...", file=sys.stderr)
        self._title = None

    def on_end(self, _: object) -> None:
        pass
