"""The `kernel` decorator: Numba's `njit` with this project's settings and cache."""

import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from wheelbase.compiled.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use. No fastmath, so that every code path gives the same bits.

    A kernel cannot allocate: it fills arrays that it is given. That spares it reference counts.
    """
    return cast(Function, _jit(function, cache_folder(function.__module__)))


def allocating_kernel(function: Function) -> Function:
    """A kernel that may make arrays. Only Python and others of its kind can call it."""
    return cast(Function, _jit(function, cache_folder(function.__module__), allocates=True))


def specialise(
    templates: Sequence[Callable[..., Any]], owner: str, calls: Mapping[str, Callable[..., Any]]
) -> Any:
    """Compile a copy of some functions of one module, with `calls` in place of those globals.

    Returns the last of them. Numba can cache neither closures over kernels nor kernels passed as
    arguments, so this is how one loop serves every task. `owner` is the task's module.
    """
    origins = sorted({call.__module__ for call in calls.values()})
    folder = cache_folder(owner, templates[0].__module__, *origins)
    namespace = {**templates[0].__globals__, **calls}
    for template in templates:
        copy = FunctionType(template.__code__, namespace)
        copy.__qualname__ = f"{owner}.{template.__name__}"  # names its machine code apart
        namespace[template.__name__] = _jit(copy, folder)
    return namespace[templates[-1].__name__]


def compile_for(function: Any, arguments: Sequence[Any], title: str) -> Callable[..., Any]:
    """The machine code of a kernel for arguments like these. Says so if it must be compiled.

    Calls to the result skip Numba's type dispatch, which costs more than a step of one env. The
    caller must keep to the same types.
    """
    with event.install_listener("numba:compile", _Notice(title)):
        code = function.compile(tuple(numba.typeof(argument) for argument in arguments))
    return cast(Callable[..., Any], code)


def _jit(function: Callable[..., Any], folder: Path | None, allocates: bool = False) -> Any:
    # Numba reads its cache location once per function, when it is decorated.
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(
            function,
            cache=folder is not None,
            nogil=True,
            error_model="numpy",
            no_cfunc_wrapper=True,
            forceinline=True,
            _nrt=allocates,
        )
    finally:
        numba.config.CACHE_DIR = users_folder


class _Notice(event.Listener):  # type: ignore[misc]
    def __init__(self, title: str) -> None:
        self._title: str | None = title

    def on_start(self, _: object) -> None:
        if self._title:
            print(f"Wheelbase: compiling {self._title} for its first use...", file=sys.stderr)
        self._title = None

    def on_end(self, _: object) -> None:
        pass
