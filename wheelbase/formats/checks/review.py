"""A log's tables while they are checked, and what has been found so far."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.formats.checks.detections import motion_from_detections
from wheelbase.formats.checks.signals import Signal, Track, from_rates, from_steps
from wheelbase.formats.geodesy import Projection, middle
from wheelbase.formats.logs.streams import LogOptions
from wheelbase.formats.table import Table

Verdict = Literal["agrees", "unchecked", "mended", "note", "refused"]
# The streams whose signs and units follow from geometry, and not from how a sensor is wired.
WITNESSES = ("gnss", "truth", "poles")
_GNSS_WANDER = 30.0  # [m]; a receiver that stands still may cover nearly this much


@dataclass(frozen=True)
class Finding:
    """It concerns whoever reads all of its streams."""

    verdict: Verdict
    streams: tuple[str, ...]
    text: str


@dataclass(frozen=True)
class Motion:
    speed: Signal | None = None
    turning: Signal | None = None
    track: Track | None = None
    velocity: Signal | None = None  # complex, in the stream's own frame


@dataclass(frozen=True)
class Survey:
    """A map of poles, and where on it the drive begins."""

    path: Path
    start: tuple[float, float, float]


class Review:
    def __init__(
        self, tables: dict[str, Table], options: LogOptions, scale: float, survey: Survey | None
    ) -> None:
        self.tables, self.options, self.survey = tables, options, survey
        self.scale = scale  # a robot's metres for one of the log's
        self.findings: list[Finding] = []
        self.wheels_were_lengths = False  # so that their revolutions rest on the nominal size
        self._motions: dict[str, Motion] = {}

    def name(self, stream: str) -> str:
        return str(self.tables[stream].path)

    def short_name(self, stream: str) -> str:
        """A file's name without its folder, or a topic's without its bag."""
        path = self.name(stream)
        is_topic = self.tables[stream].row_word == "message"
        return path.rpartition(":")[2] if is_topic else path.replace("\\", "/").rpartition("/")[2]

    def heading(self, stream: str, column: str) -> str:
        """What the file calls a column, for use after --column."""
        place = self.tables[stream].places.get(column)
        return place.heading.removeprefix("column ") if place else column

    def report(self, verdict: Verdict, stream: str, text: str, *others: str) -> None:
        self.findings.append(Finding(verdict, (stream, *others), f"{self.name(stream)}: {text}"))

    def withdraw(self, stream: str, opening: str) -> None:
        """Take back an `agrees` whose text opens so, when a closer look speaks against it."""
        start = f"{self.name(stream)}: {opening}"
        self.findings[:] = [
            f for f in self.findings if f.verdict != "agrees" or not f.text.startswith(start)
        ]

    def replace(self, stream: str, table: Table) -> None:
        self.tables[stream] = table
        self._motions.pop(stream, None)

    def mend(self, stream: str, text: str, **columns: Floats) -> None:
        self.replace(stream, self.tables[stream].changed(**columns))
        self.report("mended", stream, text)

    def is_sound(self, stream: str) -> bool:
        """Whether it is there, and has not been refused on its own account."""
        refused = (f.streams for f in self.findings if f.verdict == "refused")
        return stream in self.tables and (stream,) not in refused

    def motion(self, stream: str) -> Motion:
        """Empty where the stream cannot, or may not, vouch for another."""
        may_vouch = self.options.compare and (stream != "truth" or self.options.truth_vouches)
        if not (may_vouch and self.is_sound(stream)) or len(self.tables[stream]) < 5:
            return Motion()
        if stream not in self._motions:
            self._motions[stream] = motion_of(stream, self.tables[stream])
        return self._motions[stream]

    def speeds(self, streams: Sequence[str]) -> Iterator[tuple[str, Signal]]:
        for stream in streams:
            if signal := self.motion(stream).speed:
                yield stream, signal

    def turnings(self, streams: Sequence[str]) -> Iterator[tuple[str, Signal]]:
        for stream in streams:
            if signal := self.motion(stream).turning:
                yield stream, signal


def wheel_motion(times: Floats, left: Floats, right: Floats) -> Motion:
    """From each wheel's total. Unequal tyres put a share of the speed into the turning."""
    speed = from_steps(times, 0.5 * np.diff(left + right))
    turning = from_steps(times, np.diff(right - left))
    return Motion(speed, Signal(turning.start, turning.end, turning.sample, bias=speed))


def places_of(table: Table) -> Floats:
    """Rows of x and y. Degrees go to a plane that is true to scale."""
    if "x" in table:
        return table.stack("x", "y")
    return Projection.local(*middle(table)).metres(table["lat"], table["lon"])


def motion_of(stream: str, table: Table) -> Motion:
    times = table["t"]
    if stream == "odometry":
        return Motion(from_rates(times, table["speed"]), from_rates(times, table["yaw_rate"]))
    if stream == "wheels":
        return wheel_motion(times, table["rear_left"], table["rear_right"])
    if stream == "imu":
        return Motion(turning=from_rates(times, table["yaw_rate"]))
    if stream == "poles":
        if (found := motion_from_detections(table)) is None:
            return Motion()
        velocity, turning = found
        return Motion(velocity.then(np.real), turning, velocity=velocity)
    x, y = places_of(table).T
    if not np.isfinite(x + y).all():
        return Motion()
    track = Track(times, x + 1j * y)
    if track.extent <= max(20.0 * track.noise, 0.0 if "x" in table else _GNSS_WANDER):
        return Motion()
    return Motion(track.speed, track.turning, track)
