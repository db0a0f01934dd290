"""The ego lane and the vehicle ahead in a user's photo or video, by either paper's method."""

import contextlib
import itertools
import pkgutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from wheelbase.baselines.hans.vision.photos import VehicleAhead
from wheelbase.baselines.hans.vision.vehicles import Sighting
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.formats.images import VIDEO_SUFFIXES, Rgb, read_image, read_video, write_image
from wheelbase.render.lane_overlay import draw_lane
from wheelbase.render.video import video_writer
from wheelbase.sensors.imaging.camera_file import read_camera

METHODS = {
    "hans": "wheelbase.baselines.hans.vision.photos:EgoLaneFinder",
    "abv": "wheelbase.baselines.abv.vision.photos:EgoLaneFinder",
}


@dataclass(frozen=True)
class Finding:
    """What one frame shows, in its own pixels."""

    frame: int
    method: str
    lines: tuple[Floats, Floats] | None
    vehicle: Sighting | None

    def summary(self) -> str:
        if self.lines is None:
            return "No lane found."
        ahead = f"a vehicle {self.vehicle.range:.1f} m" if self.vehicle else "no vehicle"
        return f"Lane found, with {ahead} ahead."

    def report(self) -> dict[str, object]:
        left, right = (line.round(1).tolist() for line in self.lines) if self.lines else ([], [])
        vehicle = self.vehicle and {
            "range": round(self.vehicle.range, 2),
            "box": [round(side, 1) for side in self.vehicle.box],
            "confidence": round(self.vehicle.confidence, 2),
        }
        head = {"format_version": 1, "method": self.method, "frame": self.frame}
        return head | {"left": left, "right": right, "vehicle": vehicle}


def is_video(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_SUFFIXES


def find_lanes(
    path: Path, camera_file: Path, method: str, overlay: Path | None = None
) -> Iterator[Finding]:
    """A finding for each frame. The overlay is a picture for a photo, and a video for a video."""
    if overlay is not None and overlay.resolve() in (path.resolve(), camera_file.resolve()):
        raise InputError(f"{overlay} is one of the inputs. Give --overlay another name.")
    frames, period = read_video(path) if is_video(path) else (iter([read_image(path)]), None)
    first = next(frames)
    camera = read_camera(camera_file, path, first.shape)
    lanes, vehicles = pkgutil.resolve_name(METHODS[method])(camera), VehicleAhead(camera)
    with _writer(overlay, period) as write:
        for index, rgb in enumerate(itertools.chain([first], frames)):
            lines = lanes.find(rgb)
            vehicle = None if lines is None else vehicles.find(rgb, *lines)
            finding = Finding(index, method, lines, vehicle)
            if write is not None:
                box = vehicle.box if vehicle else None
                write(draw_lane(rgb, lines or (), box, finding.summary()))
            yield finding


def _writer(
    path: Path | None, period: float | None
) -> contextlib.AbstractContextManager[Callable[[Rgb], None] | None]:
    if path is None:
        return contextlib.nullcontext()
    if period is None:
        return contextlib.nullcontext(lambda image: write_image(path, image))
    return video_writer(path, period)
