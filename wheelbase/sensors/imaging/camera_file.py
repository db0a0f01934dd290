"""A user's camera file, and whether a picture fits it."""

import dataclasses
from pathlib import Path
from typing import TypeVar

from wheelbase.errors import InputError
from wheelbase.formats.settings import read_settings, setting
from wheelbase.sensors.imaging.pinhole import MAX_SIDE, Pinhole

Camera = TypeVar("Camera", bound=Pinhole)


@dataclasses.dataclass(frozen=True)
class CameraFile(Pinhole):
    # The top row of the car's own bonnet. The picture's height says that none is in view.
    bonnet_row: float | None = setting(None, 0.0, MAX_SIDE)


def read_camera(path: Path, picture: Path, shape: tuple[int, ...]) -> CameraFile:
    """The camera, scaled to a picture of this shape, which must have the same proportions."""
    camera = read_settings(path, CameraFile)
    height, width = shape[:2]
    if not camera.horizon_row < 0.9 * camera.height:
        raise InputError(f"{path}: horizon_row = {camera.horizon_row:g} leaves no road in view.")
    if abs(height * camera.width / width - camera.height) > 0.01 * camera.height:
        raise InputError(
            f"{picture} is {width} x {height}, which does not fit the {camera.width} x "
            f"{camera.height} of {path}. A scaled picture would, but not a cropped or turned one."
        )
    if camera.bonnet_row is not None:
        if camera.bonnet_row < camera.horizon_row + 0.05 * camera.height:
            raise InputError(f"{path}: bonnet_row = {camera.bonnet_row:g} leaves no road in view.")
        camera = dataclasses.replace(camera, bonnet_row=camera.bonnet_row * height / camera.height)
    return resized(camera, width, height)


def resized(camera: Camera, width: int, height: int) -> Camera:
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
