"""A kernel that another calls is compiled only as far as LLVM's intermediate code.

Numba would optimise each one, wrap it for Python and make its machine code, and then do so again in
every caller. Here only what Python calls goes the whole way, which about halves a first use.
"""

import functools
import gc
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from numba import types
from numba.core import codegen, compiler, registry, typing

from wheelbase.compiled.cache import KernelCache

Kinds = tuple[Any, ...]  # Numba's types of the arguments

# Numba spells out every field of a record at each call that it meets, for messages never shown.
types.Record.__repr__ = functools.cache(types.Record.__repr__)


class _Unfinished(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        """Its caller is optimised, with this code in it."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _Callee(NamedTuple):
    signature: Any
    description: Any  # of its function, by which a caller finds it
    library: _Unfinished
    environments: list[Any]  # the Python objects that its code may need, as for a `print`


class Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    """A Numba function that is compiled one way for Python, and another way for kernels."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        options = sorted(self.targetoptions.items())
        self._cache = KernelCache(self.py_func, options)
        self.callee_cache = KernelCache(self.py_func, ["callee", *options])
        self._callees: dict[Kinds, _Callee] = {}

    def compile(self, signature: Any) -> Any:
        """For Python. The collector would go over the compiler's many objects again and again."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if was_collecting:
                gc.enable()

    def add_overload(self, result: Any) -> None:
        """There is now machine code, in which the callees' environments get their places."""
        for environment in result._find_referenced_environments():
            result.codegen.set_env(environment.env_name, environment)
        super().add_overload(result)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba asks this when it meets a call of this kernel in another."""
        parameters, kinds = self._compiler.fold_argument_types(arguments, keywords)
        kinds = tuple(map(types.unliteral, kinds))  # or each constant would have its own copy
        if kinds not in self._callees:
            callee = self._callees[kinds] = self._load(kinds) or self._translate(kinds)
            key = callee.description
            self.targetctx.insert_user_function(key, callee.description, [callee.library])
        name, signature = self.py_func.__name__, self._callees[kinds].signature
        return typing.make_concrete_template(name, name, [signature]), parameters, kinds, {}

    def get_overload(self, kinds: Any) -> Any:
        """And this, for the key of the code that it must then call."""
        return self._callees[tuple(kinds)].description

    def _new_library(self) -> _Unfinished:
        return _Unfinished(self.targetctx.codegen(), self.py_func.__qualname__)

    def _translate(self, kinds: Kinds) -> _Callee:
        flags, library = compiler.Flags(), self._new_library()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        with self._compiling_counter:  # by which Numba knows a recursion
            result = compiler.compile_extra(
                self.typingctx, self.targetctx, self.py_func, kinds, None, flags, {}, library
            )
        library._ensure_finalized()
        description, environments = result.fndesc, result._find_referenced_environments()
        description.typemap = description.calltypes = None  # they cannot be pickled
        if not library.has_dynamic_globals:  # else it holds addresses of this process
            code = library._final_module.as_bitcode()
            self.callee_cache.write(kinds, (result.signature, description, code, environments))
        return _Callee(result.signature, description, library, environments)

    def _load(self, kinds: Kinds) -> _Callee | None:
        stored = self.callee_cache.read(kinds)
        if stored is None:
            return None
        signature, description, code, environments = stored
        library = self._new_library()
        library._final_module = llvm.parse_bitcode(code)
        library._finalize_final_module()
        return _Callee(signature, description, library, environments)
