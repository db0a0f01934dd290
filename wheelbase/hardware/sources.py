"""Real sensors, each replacing some fields of the observation. A user's own looks like these."""

import dataclasses
import functools
import math
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from wheelbase.briefing import Briefing
from wheelbase.errors import InputError
from wheelbase.formats.geodesy import Projection
from wheelbase.formats.nmea import fixes_in
from wheelbase.formats.settings import read_settings
from wheelbase.hardware.drivers.base import LinkError
from wheelbase.hardware.link import Link, open_port
from wheelbase.hardware.robot import Camera, Gnss
from wheelbase.sensors.imaging.camera_file import resized
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.world.geometry import Pose, compose, relative

Reading = tuple[Mapping[str, Any], float]  # fields in the task's units, and their time.monotonic()


class Sensor(Protocol):
    """Built as `MySensor(briefing, scale)`. It may also have `start(pose)` and `close()`."""

    name: str

    def read(self) -> Reading: ...


class MeasuredSonar:
    name = "sonar"

    def __init__(
        self, link: Link, channels: tuple[int, ...], briefing: Briefing, scale: float
    ) -> None:
        self._link, self._channels, self._scale = link, channels, scale
        self._range = briefing.sensors["sonar"].range

    def read(self) -> Reading:
        ranges, times = np.array([self._link.sonar[channel] for channel in self._channels]).T
        return {"sonar": np.minimum(ranges / self._scale, self._range)}, times.min()


class MeasuredCamera:
    """A thread drains the camera, or frames would queue up and grow old."""

    name = "camera"

    def __init__(self, settings: Camera, folder: Path, briefing: Briefing, scale: float) -> None:
        import cv2

        if not settings.file:
            raise InputError("A measured camera needs its camera file, as camera.file.")
        real = read_settings(folder / settings.file, Pinhole)
        height, width, _ = briefing.layout.pictures["image"]
        if abs(real.height * width / real.width - height) > 0.01 * height:
            raise InputError(f"{settings.file} is not in the proportions of {width} x {height}.")
        sized = resized(real, width, height)
        self.pinhole = dataclasses.replace(
            sized, mount_height=real.mount_height / scale, x=real.x / scale
        )
        self._device, self._capture = settings.device, cv2.VideoCapture(settings.device)
        self._resize = functools.partial(
            cv2.resize, dsize=(width, height), interpolation=cv2.INTER_AREA
        )
        self._latest, self._open = (self._capture.read()[1], time.monotonic()), True
        if self._latest[0] is None:
            raise LinkError(f"The camera {self._device!r} gives no picture.")
        self._thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    def read(self) -> Reading:
        frame, taken = self._latest
        return {"image": np.ascontiguousarray(self._resize(frame)[..., ::-1])}, taken

    def close(self) -> None:
        self._open = False
        self._thread.join(1.0)

    def _drain(self) -> None:
        while self._open:
            if (frame := self._capture.read()[1]) is not None:
                self._latest = frame, time.monotonic()
            time.sleep(0.01)
        self._capture.release()


class MeasuredGnss:
    """The first fix of an episode is taken to be where the scenario starts."""

    name = "gnss"

    def __init__(self, settings: Gnss, briefing: Briefing, scale: float) -> None:
        self._fields, self._scale, self._settings = briefing.layout, scale, settings
        self._port, self._buffer = open_port(settings.port, settings.baud), b""
        self.start((0.0, 0.0, 0.0))

    def start(self, pose: Pose) -> None:
        self._start, self._place, self._hdop = pose, pose[:2], 1.0
        self._projection: Projection | None = None

    def read(self) -> Reading:
        """An outage is a reading too, so the time is always now."""
        try:
            lines, _, self._buffer = (self._buffer + self._port.read(8192)).rpartition(b"\n")
        except OSError as error:
            raise LinkError(f"Lost the GNSS receiver on {self._settings.port}: {error}") from None
        self._buffer, fixes = self._buffer[-256:], list(fixes_in(lines))
        for fix in fixes:
            self._projection = self._projection or Projection.local(fix.lat, fix.lon)
            east, north = (
                self._projection.metres(np.array([fix.lat]), np.array([fix.lon]))[0] / self._scale
            )
            ahead = relative((0.0, 0.0, self._settings.heading), (east, north, 0.0))
            self._place = compose(self._start, ahead)[:2]
            self._hdop = self._hdop if math.isnan(fix.hdop) else fix.hdop
        fresh, gnss = float(bool(fixes)), np.zeros(self._fields["gnss"].shape)
        if gnss.ndim == 2:  # a block of samples, of which the last is now
            gnss[-1] = fresh * np.array([*self._place, self._hdop])
        else:
            gnss[:] = self._place
        values = {"gnss": gnss, "hdop": self._hdop, "new_fix": fresh, "gnss_found": fresh}
        return {k: v for k, v in values.items() if k in self._fields.slices}, time.monotonic()

    def close(self) -> None:
        self._port.close()
