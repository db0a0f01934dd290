"""A real camera, from OpenCV or from the link."""

import dataclasses
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.briefing import Briefing
from wheelbase.errors import InputError
from wheelbase.formats.settings import read_settings
from wheelbase.hardware.link import Link
from wheelbase.hardware.ports import LinkError
from wheelbase.sensors.imaging.camera_file import resized
from wheelbase.sensors.imaging.pinhole import Pinhole


class Capture:
    """A thread drains the camera, or frames would queue up and grow old."""

    def __init__(self, device: Any, width: int, height: int) -> None:
        import cv2

        try:
            self._capture = cv2.VideoCapture(device)
        except cv2.error:
            raise InputError(f"camera.device is a number or a path, not {device!r}.") from None
        self._capture.set(cv2.CAP_PROP_FRAME_WIDTH, width)  # unasked, most give 640 x 480
        self._capture.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
        self.picture: tuple[Any, float] | None = None
        self._grab()
        if self.picture is None:
            self._capture.release()
            raise LinkError(f"The camera {device!r} gives no picture.")
        self._closing: threading.Event = threading.Event()
        self._thread: threading.Thread = threading.Thread(target=self._drain, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)

    def _grab(self) -> None:
        if (frame := self._capture.read()[1]) is not None:
            self.picture = frame[..., ::-1], time.monotonic()

    def _drain(self) -> None:
        while not self._closing.wait(0.01):
            self._grab()
        self._capture.release()


class Feed:
    """The robot's pictures, in the proportions of its camera file."""

    def __init__(self, link: Link, folder: Path) -> None:
        self._settings = settings = link.robot.camera
        if not settings.file:
            raise InputError("A measured camera needs its camera file, as camera.file.")
        self.camera = camera = read_settings(folder / settings.file, Pinhole)
        self._source: Link | Capture = link
        if "camera" in link.guard.deadlines:
            link.await_telemetry()
        else:
            self._source = Capture(settings.device, camera.width, camera.height)
        try:
            self.latest()
        except InputError:
            self.close()
            raise

    def latest(self) -> tuple[Any, float]:
        """Rows of RGB pixels, and when they came."""
        assert self._source.picture
        picture, taken = self._source.picture
        height, width = picture.shape[:2]
        if not _in_proportion(self.camera, width, height):
            raise InputError(
                f"The camera gives {width} x {height}, which is not in the proportions of the "
                f"{self.camera.width} x {self.camera.height} of {self._settings.file}."
            )
        return picture, taken

    def close(self) -> None:
        if isinstance(self._source, Capture):
            self._source.close()


class MeasuredCamera:
    name = "camera"

    def __init__(self, link: Link, folder: Path, briefing: Briefing, scale: float) -> None:
        self._feed = Feed(link, folder)
        real, (height, width, _) = self._feed.camera, briefing.layout.pictures["image"]
        if not _in_proportion(real, width, height):
            self.close()
            file = link.robot.camera.file
            raise InputError(f"{file} is not in the proportions of {width} x {height}.")
        self.pinhole = dataclasses.replace(
            resized(real, width, height), mount_height=real.mount_height / scale, x=real.x / scale
        )

    def read(self) -> tuple[dict[str, Any], float]:
        import cv2

        picture, taken = self._feed.latest()
        size = self.pinhole.width, self.pinhole.height
        image = cv2.resize(np.ascontiguousarray(picture), size, interpolation=cv2.INTER_AREA)
        return {"image": image}, taken

    def close(self) -> None:
        self._feed.close()


def _in_proportion(camera: Pinhole, width: int, height: int) -> bool:
    return abs(camera.height * width / camera.width - height) <= 0.01 * height
