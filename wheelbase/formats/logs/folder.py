"""A drive log as a folder, with a file for each stream."""

from pathlib import Path

from wheelbase.errors import InputError
from wheelbase.formats.logs.streams import LogOptions
from wheelbase.formats.nmea import read_nmea
from wheelbase.formats.packed import plain_name
from wheelbase.formats.series import in_order
from wheelbase.formats.table import Table, read_wanted


class Folder:
    def __init__(self, path: Path, options: LogOptions) -> None:
        if options.topics:
            raise InputError(f"{path} is no ROS bag, so it has no topics.")
        self._path, self._options = path, options
        # In reverse, so that gnss.csv replaces gnss.csv.gz.
        self._files = {plain_name(file): file for file in sorted(path.iterdir(), reverse=True)}

    def has(self, stream: str) -> bool:
        return self._file(stream) is not None

    def lacks(self, streams: list[str]) -> InputError:
        names = ["gnss.csv (or gnss.nmea)" if s == "gnss" else f"{s}.csv" for s in streams]
        return InputError(f"The log {self._path} lacks {', '.join(names)}.")

    def read(self, stream: str) -> Table:
        if (file := self._file(stream)) is None:
            raise self.lacks([stream])
        if plain_name(file).endswith(".nmea"):
            return read_nmea(file)
        return in_order(read_wanted(file, self._options.wanted(stream)), repeats=stream == "poles")

    def _file(self, stream: str) -> Path | None:
        sentences = self._files.get("gnss.nmea") if stream == "gnss" else None
        return self._files.get(f"{stream}.csv") or sentences
