"""Compiled code on disk: one file for each kernel, signature and fingerprint.

Numba's own cache notices a change only in the cached function's file, and trusts what it reads.
This one takes its place. It is never stale, survives damage, and needs no writable install.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, registry, serialize, sigutils

from wheelbase.compiled.fingerprint import digest, fingerprint

_KEPT_UNUSED = 30 * 24 * 3600  # [s]; other installs may share the cache, so not at once
_MOST_BYTES = 2**30
_CHECKSUM_BYTES = 32
# Our files, their drafts, and the folders of version 0.1. Nothing else is ever removed.
_OURS = re.compile(r".+-([0-9a-f]{32}\.nbc(\.\w+)?|[0-9a-f]{16})")
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, function: FunctionType, options: object) -> None:
        self._function = function
        self._options = options
        self.fingerprints: set[str] = set()  # under which this process has compiled or loaded it
        self._latest = ""

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        stored = self.read(sigutils.normalize_signature(signature)[0])
        return stored and compiler.CompileResult._rebuild(context, *stored)

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # else it holds addresses of this process
            self.write(sigutils.normalize_signature(signature)[0], result._reduce())

    def read(self, kinds: Sequence[Any]) -> Any:
        """What was stored for arguments of these kinds, or None."""
        # This is always asked first, so it is also the fingerprint of what is then compiled.
        self._latest = fingerprint(self._function)
        self.fingerprints.add(self._latest)
        try:
            path = self._path(kinds)
            stored = path.read_bytes()
        except (OSError, RuntimeError):  # RuntimeError: there is no home directory
            return None
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if hashlib.sha256(content).digest() != checksum:
            return None  # damaged: compile again, and write over it
        with contextlib.suppress(OSError):
            os.utime(path)
        return pickle.loads(content)

    def write(self, kinds: Sequence[Any], compiled: Any) -> None:
        content = serialize.dumps(compiled)
        with contextlib.suppress(OSError, RuntimeError):  # then each process compiles for itself
            path = self._path(kinds)
            path.parent.mkdir(parents=True, exist_ok=True)
            handle, draft = tempfile.mkstemp(prefix=f"{path.name}.", dir=path.parent)
            with os.fdopen(handle, "wb") as file:
                file.write(hashlib.sha256(content).digest() + content)
            Path(draft).chmod(0o644)
            Path(draft).replace(path)

    def _path(self, kinds: Sequence[Any]) -> Path:
        key = digest(
            self._latest,
            self._function.__module__,
            self._function.__qualname__,
            self._options,
            [str(kind) for kind in kinds],
            registry.cpu_target.target_context.codegen().magic_tuple(),
            [str(getattr(numba.config, name)) for name in _SETTINGS],
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
        )
        return cache_folder() / f"{self._function.__name__.strip('<>')}-{key}.nbc"


@functools.cache
def cache_folder() -> Path:
    """Where compiled code is kept. The first call in a process clears out what is old."""
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    base = os.environ.get("NUMBA_CACHE_DIR") or users or Path.home() / ".cache"
    folder = Path(base) / "wheelbase"
    with contextlib.suppress(OSError):  # there is none yet, or another process is clearing it too
        _remove_old(folder)
    return folder


def _remove_old(folder: Path) -> None:
    """Remove what has lain unused for long, and the least recently used beyond the size limit."""
    entries = [(path.stat(), path) for path in folder.iterdir() if _OURS.fullmatch(path.name)]
    size = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        size += status.st_size
        if size <= _MOST_BYTES and time.time() - status.st_mtime <= _KEPT_UNUSED:
            continue
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink(missing_ok=True)
