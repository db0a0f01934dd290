"""A drive log: a folder of tables or a ROS bag, whose streams have been checked together."""

import functools
from pathlib import Path

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, checked_number, note
from wheelbase.formats.checks.pipeline import review_log
from wheelbase.formats.checks.review import Review, Survey
from wheelbase.formats.geodesy import Projection, middle
from wheelbase.formats.logs.bag import Bag, is_bag
from wheelbase.formats.logs.folder import Folder
from wheelbase.formats.logs.streams import STREAMS as STREAMS
from wheelbase.formats.logs.streams import LogOptions, Source
from wheelbase.formats.settings import read_toml
from wheelbase.formats.table import Table

LOG_FORMAT = 1


class DriveLog:
    """The first read checks every stream against the others, and mends what is certain.

    A note or a refusal comes once all the streams that it concerns have been read. So a fault in
    a stream that a command does not use never stops it.
    """

    def __init__(self, folder: Path, options: LogOptions | None = None) -> None:
        if not folder.exists():
            raise InputError(f"{folder} does not exist.")
        if not folder.is_dir() and not is_bag(folder):
            raise InputError(
                f"{folder} is not a folder. A drive log is a folder of CSV files, or a ROS bag."
            )
        self.folder = folder
        about = read_toml(folder / "log.toml") if (folder / "log.toml").is_file() else {}
        try:
            # A robot's metres for one of the log's, when it ran a task to scale.
            self.scale: float = checked_number("scale", about.get("scale", 1.0), 1e-3, 10.0)
            self.options = (options or LogOptions()).over(about)
        except InputError as error:
            raise InputError(f"{folder / 'log.toml'}: {error}") from None
        self.projection: Projection | None = None  # of the GNSS fixes, if they were in degrees
        self._source: Source = (Bag if is_bag(folder) else Folder)(folder, self.options)
        self._survey: Survey | None = None
        self._read: set[str] = set()

    @functools.cached_property
    def review(self) -> Review:
        """Every stream as mended, and all that was found."""
        return review_log(self._source, self.options, self.scale, self._survey)

    def lay_on_map(self, path: Path, start: tuple[float, float, float] | None) -> None:
        """Before the first read: a map and a start show which side the detections are on."""
        self._survey = Survey(path, start) if start else None

    def has(self, stream: str) -> bool:
        return self._source.has(stream)

    def require(self, *streams: str) -> None:
        if missing := [stream for stream in streams if not self.has(stream)]:
            raise self._source.lacks(missing)

    def read(self, stream: str) -> Table:
        self.require(stream)
        now_read = self._read | {stream}
        findings = [f for f in self.review.findings if stream in f.streams]
        findings = [f for f in findings if now_read.issuperset(f.streams)]
        for finding in findings:
            if finding.verdict == "refused":
                raise InputError(finding.text)
        for finding in findings if stream not in self._read else ():
            if finding.verdict in ("mended", "note"):
                note(finding.text)
        self._read = now_read
        return self.review.tables[stream]

    def fixes(self, true_to_scale: bool = False) -> Floats:
        """Rows of t, x, y and HDOP. Degrees go to UTM, or to a plane that is true to scale."""
        table = self.read("gnss")
        if "x" in table:
            places = table.stack("x", "y")
        else:
            plane = Projection.local if true_to_scale else Projection.utm
            self.projection = plane(*middle(table))
            places = self.projection.metres(table["lat"], table["lon"])
        hdop = table.stack("hdop")
        return np.column_stack([table["t"], places, np.where(hdop > 0.0, hdop, 1.0)])
