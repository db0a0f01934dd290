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
from wheelbase.recordings.view import View, settle_view
from wheelbase.render.lane_overlay import draw_lane
from wheelbase.render.video import video_writer

METHODS = {
    "hans": "wheelbase.baselines.hans.vision.photos:EgoLaneFinder",
    "abv": "wheelbase.baselines.abv.vision.photos:EgoLaneFinder",
}
_FIRST_FRAMES = 10  # of a video, from which its bonnet and its horizon are found


@dataclass(frozen=True)
class Finding:
    """What one frame shows, in its own pixels."""

    frame: int
    method: str
    lines: tuple[Floats, Floats] | None
    vehicle: Sighting | None
    view: View

    def lines_in_view(self) -> list[Floats]:
        """The parts that the bonnet does not hide."""
        foot = self.view.bonnet_row or self.view.camera.height
        lines = [line[line[:, 1] <= foot] for line in self.lines or ()]
        return lines if all(len(line) > 1 for line in lines) else []

    def summary(self) -> str:
        if self.lines is None:
            return "No lane found."
        if self.vehicle is None:
            return "Lane found, with no vehicle ahead."
        if self.view.is_guess:
            return f"Lane found, with a vehicle about {self.vehicle.range:.0f} m ahead (a guess)."
        return f"Lane found, with a vehicle {self.vehicle.range:.1f} m ahead."

    def report(self) -> dict[str, object]:
        left, right = (line.round(1).tolist() for line in self.lines) if self.lines else ([], [])
        vehicle = self.vehicle and {
            "range": round(self.vehicle.range, 2),
            "box": [round(side, 1) for side in self.vehicle.box],
            "confidence": round(self.vehicle.confidence, 2),
        }
        head = {"format_version": 1, "method": self.method, "frame": self.frame}
        view = {
            "horizon_row": round(self.view.camera.horizon_row, 1),
            "bonnet_row": self.view.bonnet_row,
            "camera_is_guess": self.view.is_guess,
        }
        return head | {"left": left, "right": right, "vehicle": vehicle} | view


def is_video(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_SUFFIXES


def find_lanes(
    path: Path, camera_file: Path | None, method: str, overlay: Path | None = None
) -> Iterator[Finding]:
    """A finding for each frame. The overlay is a picture for a photo, and a video for a video."""
    inputs = [one.resolve() for one in (path, camera_file) if one is not None]
    if overlay is not None and overlay.resolve() in inputs:
        raise InputError(f"{overlay} is one of the inputs. Give --overlay another name.")
    frames, period = read_video(path) if is_video(path) else (iter([read_image(path)]), None)
    first_frames = list(itertools.islice(frames, _FIRST_FRAMES))
    finder = pkgutil.resolve_name(METHODS[method])
    view = settle_view(path, first_frames, camera_file, finder)
    lanes, vehicles = finder(view.camera), VehicleAhead(view.camera)
    with _writer(overlay, period) as write:
        for index, rgb in enumerate(itertools.chain(first_frames, frames)):
            lines = lanes.find(view.road(rgb))
            vehicle = None
            if lines is not None:
                left, right = lines
                vehicle = vehicles.find(rgb, left, right, view.bonnet_row)
            finding = Finding(index, method, lines, vehicle, view)
            if write is not None:
                box = vehicle.box if vehicle else None
                write(draw_lane(rgb, finding.lines_in_view(), box, finding.summary()))
            yield finding


def _writer(
    path: Path | None, period: float | None
) -> contextlib.AbstractContextManager[Callable[[Rgb], None] | None]:
    if path is None:
        return contextlib.nullcontext()
    if period is None:
        return contextlib.nullcontext(lambda image: write_image(path, image))
    return video_writer(path, period)
