"""A user's camera file, and whether a picture fits it."""

import dataclasses
from pathlib import Path

from wheelbase.errors import InputError
from wheelbase.formats.settings import read_settings
from wheelbase.sensors.imaging.pinhole import Pinhole


def read_camera(path: Path, picture: Path, shape: tuple[int, ...]) -> Pinhole:
    """The camera, scaled to a picture of this shape, which must have the same proportions."""
    camera, (height, width) = read_settings(path, Pinhole), shape[:2]
    if not camera.horizon_row < 0.9 * camera.height:
        raise InputError(f"{path}: horizon_row = {camera.horizon_row:g} leaves no road in view.")
    if abs(height * camera.width / width - camera.height) > 0.01 * camera.height:
        raise InputError(
            f"{picture} is {width} x {height}, which does not fit the {camera.width} x "
            f"{camera.height} of {path}. A scaled picture would, but not a cropped or turned one."
        )
    return resized(camera, width, height)


def resized(camera: Pinhole, width: int, height: int) -> Pinhole:
    """The camera of the same view with another number of pixels."""
    scale = width / camera.width
    return dataclasses.replace(
        camera,
        width=width,
        height=height,
        focal_px=scale * camera.focal_px,
        horizon_row=scale * (camera.horizon_row + 0.5) - 0.5,
        centre_column=scale * (camera.centre + 0.5) - 0.5,
    )
