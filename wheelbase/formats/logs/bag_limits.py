"""How large a bag unpacks, found before `rosbags` unpacks any part of it whole."""

import bz2
import io
import struct
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from wheelbase.errors import InputError
from wheelbase.formats.packed import count_bytes
from wheelbase.formats.text import MAX_FILE_BYTES

MAX_UNPACKED = 8 * 2**30  # all that is compressed in one bag
MAX_PIECE = MAX_FILE_BYTES  # one chunk or message, which is held in memory
_MCAP_CHUNK = 6
_LONGEST_HEADER = 2**20

Piece = tuple[str, bytes]  # the name of a compression, and what it has packed


def check_unpacked_size(path: Path) -> None:
    """A stated size may be untrue, so each compressed piece is unpacked and counted."""
    total = 0
    for size, limit in _sizes(path):
        total += size
        if size > limit or total > MAX_UNPACKED:
            raise InputError(
                f"{path} unpacks to more than the limit: {MAX_UNPACKED:,} bytes in all, and "
                f"{MAX_PIECE:,} in one piece. Copy the topics that you need to a smaller bag, "
                "as with rosbags-convert."
            )


def _sizes(path: Path) -> Iterator[tuple[int, int]]:
    """The unpacked size of each compressed part, and its limit."""
    mode, files = _storage(path)
    for file in files:
        if mode == "file":  # such a file is unpacked to disk
            with _unpacker("zstd")(file) as content:
                yield count_bytes(content, MAX_UNPACKED), MAX_UNPACKED
        for compression, packed in _pieces(file, mode):
            with _unpacker(compression)(io.BytesIO(packed)) as content:
                yield count_bytes(content, MAX_PIECE), MAX_PIECE


def _storage(path: Path) -> tuple[str, list[Path]]:
    """What ROS 2 has compressed, "file" or "message" if anything, and the bag's files."""
    if not path.is_dir():
        return "", [path]
    from ruamel.yaml import YAML

    about = YAML(typ="safe").load(path / "metadata.yaml")["rosbag2_bagfile_information"]
    files = [path / Path(name).name for name in about["relative_file_paths"]]
    return (about.get("compression_mode") or "").lower(), files


def _pieces(file: Path, mode: str) -> Iterator[Piece]:
    if file.suffix == ".bag" or ".mcap" in file.suffixes:
        with _unpacker("zstd")(file) if mode == "file" else file.open("rb") as content:
            yield from _ros1_chunks(content) if file.suffix == ".bag" else _mcap_chunks(content)
    if mode == "message":
        from rosbags.rosbag2 import Reader

        with Reader(file) as reader:  # without its folder, it leaves the messages packed
            yield from (("zstd", bytes(data)) for _, _, data in reader.messages())


def _ros1_chunks(file: IO[bytes]) -> Iterator[Piece]:
    """After a line that names the format, each record is a header and data, each with a length."""
    file.readline(100)
    while len(start := file.read(4)) == 4:
        header = file.read(min(int.from_bytes(start, "little"), _LONGEST_HEADER))
        size = int.from_bytes(file.read(4), "little")
        compression = next((c for c in ("bz2", "lz4") if f"compression={c}".encode() in header), "")
        if compression and b"op=\x05" in header:
            yield compression, file.read(min(size, MAX_PIECE))
        else:
            file.seek(size, io.SEEK_CUR)


def _mcap_chunks(file: IO[bytes]) -> Iterator[Piece]:
    """After eight bytes that name the format, each record is a kind, a length and content."""
    file.read(8)
    while len(start := file.read(9)) == 9:
        kind, size = struct.unpack("<BQ", start)
        end = file.tell() + size
        if kind == _MCAP_CHUNK:
            (name_length,) = struct.unpack("<28xI", file.read(32))
            compression = file.read(min(name_length, 100)).decode()
            (packed_size,) = struct.unpack("<Q", file.read(8))
            if compression:
                yield compression, file.read(min(packed_size, MAX_PIECE))
        file.seek(end)


def _unpacker(name: str) -> Any:
    """Those that come with `rosbags`."""
    import lz4.frame

    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    return {"bz2": bz2.open, "lz4": lz4.frame.open, "zstd": zstd.open}[name]
