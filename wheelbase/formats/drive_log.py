"""A drive log: a folder of tables, each with its own clock."""

from pathlib import Path

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, checked_number, note
from wheelbase.formats.geodesy import Projection, middle
from wheelbase.formats.nmea import DAY, read_nmea
from wheelbase.formats.settings import read_toml
from wheelbase.formats.table import Table, read_series

LOG_FORMAT = 1
# Each stream's columns after t: the forms that it may take, and its optional columns.
STREAMS: dict[str, tuple[list[list[str]], list[str]]] = {
    "odometry": ([["speed", "yaw_rate"]], []),
    "wheels": ([["rear_left", "rear_right"]], []),
    "imu": ([["accel_x", "accel_y", "yaw_rate"]], ["heading"]),
    "gnss": ([["x", "y"], ["lat", "lon"]], ["hdop"]),
    "poles": ([["x", "y"]], ["width"]),
    "truth": ([["x", "y", "heading"]], []),
}
_LIMITS = {"speed": 150.0, "yaw_rate": 15.0, "accel_x": 200.0, "accel_y": 200.0}
_LONGEST = 2.0 * DAY


class DriveLog:
    """Reads a stream when asked. All clocks must overlap that of the first stream read."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder. A drive log is a folder of CSV files.")
        self.folder = folder
        self._files = {path.name.lower(): path for path in sorted(folder.iterdir())}
        about = read_toml(folder / "log.toml") if "log.toml" in self._files else {}
        # A robot's metres for one of the log's, when it ran a task to scale.
        self.scale: float = checked_number("scale", about.get("scale", 1.0), 1e-3, 10.0)
        self._first: Table | None = None
        self.projection: Projection | None = None  # of the GNSS fixes, if they were in degrees

    def has(self, stream: str) -> bool:
        return self._path(stream) is not None

    def require(self, *streams: str) -> None:
        if missing := [stream for stream in streams if not self.has(stream)]:
            names = [f"{s}.csv" + " (or gnss.nmea)" * (s == "gnss") for s in missing]
            raise InputError(f"The log {self.folder} lacks {', '.join(names)}.")

    def read(self, stream: str) -> Table:
        self.require(stream)
        path, (forms, optional) = self._path(stream) or Path(), STREAMS[stream]
        if path.suffix.lower() == ".nmea":
            table = read_nmea(path)
        else:
            table = read_series(path, *forms, optional=optional, repeats=stream == "poles")
        for name in table.columns.keys() & _LIMITS.keys():
            table.require(name, -_LIMITS[name], _LIMITS[name])
        self._check_clock(table, continuous=stream in ("odometry", "wheels", "imu"))
        return table

    def fixes(self, true_to_scale: bool = False) -> Floats:
        """Rows of t, x, y and HDOP. Degrees go to UTM, or to a plane that is true to scale."""
        table = self.read("gnss")
        if "x" in table:
            places = table.stack("x", "y")
        else:
            table = table.take(np.flatnonzero(table.stack("lat", "lon").any(axis=1)))
            if not len(table):
                raise InputError(f"{table.path} has no fix: every position is 0, 0.")
            self.projection = (Projection.local if true_to_scale else Projection.utm)(
                *middle(table)
            )
            places = self.projection.metres(table["lat"], table["lon"])
        hdop = table.stack("hdop")
        return np.column_stack([table["t"], places, np.where(hdop > 0.0, hdop, 1.0)])

    def _path(self, stream: str) -> Path | None:
        return self._files.get(f"{stream}.csv") or self._files.get(f"{stream}.nmea")

    def _check_clock(self, table: Table, continuous: bool) -> None:
        times, steps = table["t"], np.diff(table["t"])
        if times[-1] - times[0] > _LONGEST:
            line = table.lines[steps.argmax() + 1]
            raise InputError(
                f"{table.path} spans over two days. Check t, in seconds, at line {line}."
            )
        if continuous and len(table) < 2:
            raise InputError(f"{table.path} has only one row.")
        if continuous and steps.max() > max(1.0, 10.0 * np.median(steps)):
            line = table.lines[steps.argmax() + 1]
            note(f"{table.path}: a gap of {steps.max():.1f} s before line {line} was bridged.")
        first = self._first = self._first or table
        start, end = first["t"][0], first["t"][-1]
        if str(table.path).lower().endswith(".nmea"):  # its date may be absent, or the others'
            times += DAY * round((start - times[0]) / DAY)
        if times[0] > end or times[-1] < start:
            raise InputError(
                f"{table.path} runs from t = {times[0]:.1f} to {times[-1]:.1f}, and {first.path} "
                f"from {start:.1f} to {end:.1f}. The files of a log must share one clock."
            )
