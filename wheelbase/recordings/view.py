"""What a photo or a video looks through: the camera, and the bonnet below it."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.images import Rgb
from wheelbase.recordings.bonnet import cover_bonnet, find_bonnet
from wheelbase.recordings.horizon import guess_camera
from wheelbase.sensors.imaging.camera_file import read_camera
from wheelbase.sensors.imaging.pinhole import MAX_SIDE, Pinhole

_LANE_WIDTH = 3.66  # [m]
_HEIGHTS = (1.3, 1.6, 1.05, 2.0, 2.5)  # [m]: from the windscreen of a car to that of a lorry
_SMALLEST = 16  # [px]


@dataclass(frozen=True)
class View:
    camera: Pinhole
    bonnet_row: int | None
    is_guess: bool = False

    def road(self, rgb: Rgb) -> Rgb:
        return rgb if self.bonnet_row is None else cover_bonnet(rgb, self.bonnet_row)


def settle_view(
    path: Path, frames: Sequence[Rgb], camera_file: Path | None, finder: Callable[[Pinhole], Any]
) -> View:
    """From the first frames. In their mean the bonnet stays sharp, and dashes join into lines."""
    total = np.zeros(frames[0].shape, np.uint16)
    for frame in frames:
        total += frame
    mean = (total // len(frames)).astype(np.uint8)
    if camera_file is None:
        return _guess(path, mean, finder)
    camera = read_camera(camera_file, path, mean.shape)
    if camera.bonnet_row is None:
        return View(camera, find_bonnet(mean, camera))
    row = round(camera.bonnet_row)
    return View(camera, row if row < camera.height else None)


def _guess(path: Path, rgb: Rgb, finder: Callable[[Pinhole], Any]) -> View:
    height, width = rgb.shape[:2]
    if not _SMALLEST <= min(height, width) <= max(height, width) <= MAX_SIDE:
        raise InputError(
            f"{path} is {width} x {height}. Each side must be {_SMALLEST} to {MAX_SIDE:,} pixels."
        )
    camera = guess_camera(rgb)
    if camera is None:
        raise InputError(
            f"{path} shows no lines of a road that meet, so its horizon cannot be estimated. "
            "Give --camera, with a file as docs/photos.md describes."
        )
    if height > width:
        note(f"{path} is taller than wide. If it lies on its side, what is found in it is false.")
    bonnet_row = find_bonnet(rgb, camera)
    road = View(camera, bonnet_row).road(rgb)
    for mount_height in _HEIGHTS:
        trial = dataclasses.replace(camera, mount_height=mount_height)
        if (lines := finder(trial).find(road)) is not None:
            mount_height *= _LANE_WIDTH / _width(trial, *lines)
            camera = dataclasses.replace(camera, mount_height=mount_height)
            if finder(camera).find(road) is None:
                camera = trial
            break
    note(
        f"With no --camera, ranges are a guess. The picture gives horizon_row = "
        f"{camera.horizon_row:.0f}. Assumed are focal_px = {camera.focal_px:.0f} and "
        f"mount_height = {camera.mount_height:.2f}. For a camera file, see docs/photos.md."
    )
    return View(camera, bonnet_row, is_guess=True)


def _width(camera: Pinhole, left: Floats, right: Floats) -> float:
    """Of the lane [m], over its nearer half."""
    near = max(min(len(left), len(right)) // 2, 1)
    return float(np.median((camera.to_ground(left[:near]) - camera.to_ground(right[:near]))[:, 1]))
