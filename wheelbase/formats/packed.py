"""Opening a user's file, which may be compressed, within a limit on its unpacked size."""

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from wheelbase.errors import InputError

PACKED_SUFFIXES = (".gz", ".bz2", ".xz")
PathLike = str | os.PathLike[str]

_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_PIECE = 2**20


@contextlib.contextmanager
def open_bytes(path: PathLike, limit: int) -> Iterator[IO[bytes]]:
    """The content, which can be read more than once. gzip, bzip2 and xz are unpacked."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the name of a file, not {path!r}.")
    with contextlib.ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(Path(path).open("rb"))
            size = Path(path).stat().st_size
            if not size:  # a pipe has no size, and cannot be read twice
                pipe, file = file, io.BytesIO()
                size = _copy(pipe, file, limit)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None
        if size > limit:
            raise InputError(f"{path} has {size:,} bytes, and the limit is {limit:,}.")
        start = file.read(16)
        file.seek(0)
        for mark, unpack in _UNPACKERS.items():
            if re.match(mark, start):
                file = stack.enter_context(unpack(file))
                _check_unpacked(path, file, limit)
        yield file


def count_bytes(file: IO[bytes], limit: int) -> int:
    """How much is left to read. It keeps nothing, and stops soon after the limit."""
    size = 0
    while size <= limit and (piece := file.read(_PIECE)):
        size += len(piece)
    return size


def plain_name(path: PathLike) -> str:
    """A file's name in lower case, without the suffix of its compression."""
    name = Path(str(path).lower())
    return name.stem if name.suffix in PACKED_SUFFIXES else name.name


def _copy(source: IO[bytes], target: IO[bytes], limit: int) -> int:
    size = 0
    while size <= limit and (piece := source.read(_PIECE)):
        size += target.write(piece)
    target.seek(0)
    return size


def _check_unpacked(path: PathLike, file: IO[bytes], limit: int) -> None:
    try:
        size = count_bytes(file, limit)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path} is damaged, and cannot be unpacked: {error}.") from None
    if size > limit:
        raise InputError(f"{path} unpacks to more than the limit of {limit:,} bytes.")
    file.seek(0)
