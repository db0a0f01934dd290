"""Reading a user's text file, however it was saved."""

import codecs
import os
from pathlib import Path

from wheelbase.errors import InputError

MAX_FILE_BYTES = 512 * 2**20
# UTF-32 first, as its mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the name of a file, not {path!r}.")
    try:
        if (size := Path(path).stat().st_size) > limit:
            raise InputError(f"{path} has {size:,} bytes, and the limit is {limit:,}.")
        with Path(path).open("rb") as file:
            return file.read(size or limit)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def wide_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zeros of unmarked UTF-16, give away."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:400]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) > 0 and start.count(0) < 0.6 * len(start):
            return encoding
    return None


def read_text(path: PathLike, limit: int = MAX_FILE_BYTES) -> str:
    """The text, with "\\n" ending each line.

    What is not Unicode is read as Windows-1252. Numbers are the same in any code page.
    """
    data = read_bytes(path, limit)
    encoding = wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path} is damaged at byte {error.start}: not {encoding}.") from None
        text = data.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path} is not a text file. From a spreadsheet, save it as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\0\x1a")
