"""Where compiled code is kept, so that it is never stale and never needs a writable install.

Numba notices a change only in a cached function's own file, not in what that function calls. So
each module gets a folder named after a digest of its source and of all that it imports.
"""

import contextlib
import functools
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numba

_IMPORT = re.compile(r"^from (wheelbase[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PACKAGE_PARENT = Path(__file__).parents[2]
_KEPT_UNUSED = 30 * 24 * 3600  # [s]; other installs may share the cache, so not at once


@functools.cache
def cache_folder(*modules: str) -> Path | None:
    """The folder for code compiled from these modules, or None if it cannot be written."""
    try:
        folder = _root() / f"{modules[0]}-{digest(*modules)}"
        if not folder.exists():
            folder.mkdir(parents=True, exist_ok=True)
            _remove_unused(folder.parent, modules[0])
        tempfile.TemporaryFile(dir=folder).close()
        os.utime(folder)
    except (OSError, RuntimeError):  # RuntimeError: there is no home directory
        return None
    return folder


def digest(*modules: str) -> str:
    """A short hash of these modules' sources and of every Wheelbase module that they import."""
    reached: set[Path] = set()
    waiting = [path for module in modules if (path := _source(module))]
    while waiting:
        path = waiting.pop()
        if path not in reached:
            reached.add(path)
            waiting.extend(_read(path)[1])
    parts = sorted(_read(path)[0] for path in reached)
    parts.append(f"{numba.__version__} {numba.config.BOUNDSCHECK}")
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]


def _root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen) / "wheelbase"
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(base or Path.home() / ".cache") / "wheelbase"


def _source(module: str) -> Path | None:
    loaded = getattr(sys.modules.get(module), "__file__", None)
    path = Path(loaded) if loaded else _PACKAGE_PARENT / f"{module.replace('.', '/')}.py"
    return path if path.is_file() else None


@functools.cache
def _read(path: Path) -> tuple[str, list[Path]]:
    """A source file's hash, and the files that it imports."""
    source = path.read_bytes()
    modules = []
    for package, names in _IMPORT.findall(source.decode(errors="replace")):
        modules += [package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))]
    return hashlib.sha256(source).hexdigest(), [p for m in modules if (p := _source(m))]


def _remove_unused(root: Path, module: str) -> None:
    for folder in root.glob(f"{module}-*"):
        with contextlib.suppress(OSError):  # another process may be removing it too
            if time.time() - folder.stat().st_mtime > _KEPT_UNUSED:
                shutil.rmtree(folder)
