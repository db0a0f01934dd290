"""Reading a user's text file, however it was saved."""

import codecs
import io
from collections.abc import Iterator

from wheelbase.errors import InputError
from wheelbase.formats.packed import PathLike as PathLike
from wheelbase.formats.packed import open_bytes

MAX_FILE_BYTES = 512 * 2**20
MAX_LINE = 4 * 2**20  # characters
# UTF-32 first, as its mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_PIECE = 2**16  # characters


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """What is not Unicode is read as Windows-1252. Numbers are the same in any code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("wheelbase.windows", _as_windows)


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    with open_bytes(path, limit) as file:
        return file.read()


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
    """The text, with "\\n" ending each line."""
    return "".join(read_pieces(path, limit))


def read_pieces(path: PathLike, limit: int = MAX_FILE_BYTES) -> Iterator[str]:
    """The text a piece at a time, without the zeros that a power cut leaves at a file's end."""
    with open_bytes(path, limit) as file:
        encoding = wide_encoding(file.read(400))
        file.seek(0)
        errors = "strict" if encoding else "wheelbase.windows"
        ended = False
        with io.TextIOWrapper(file, encoding or "utf-8", errors) as text:
            try:
                while piece := text.read(_PIECE):
                    content = piece.rstrip("\0\x1a")
                    if "\0" in content or (ended and content):
                        raise InputError(
                            f"{path} is not a text file. From a spreadsheet, save it as CSV."
                        )
                    ended = piece.endswith("\0")
                    yield content
            except UnicodeDecodeError:
                raise InputError(f"{path} is damaged: it is not all {encoding}.") from None


def read_lines(path: PathLike) -> Iterator[str]:
    """The lines, without their ends."""
    unfinished = ""
    for piece in read_pieces(path):
        *lines, unfinished = (unfinished + piece).split("\n")
        if len(unfinished) > MAX_LINE:
            raise InputError(f"{path} has a line longer than the limit of {MAX_LINE:,} characters.")
        yield from lines
    yield unfinished
