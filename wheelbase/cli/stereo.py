"""The command that works on a user's stereo pair."""

import json
from pathlib import Path
from typing import Annotated

import typer

from wheelbase.cli.arguments import AsJson
from wheelbase.errors import InputError


def poles(
    left: Annotated[Path, typer.Argument(metavar="LEFT", help="Rectified.")],
    right: Annotated[Path, typer.Argument(metavar="RIGHT")],
    camera: Annotated[Path, typer.Option(metavar="F.toml", help="With a baseline.")],
    overlay: Annotated[Path | None, typer.Option(metavar="F.png", help="Draw them.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the trunks and posts in a stereo pair.

    Example: wheelbase poles left.png right.png --camera configs/cameras/kitti.toml
    """
    from wheelbase.baselines.poles.vision.detector import detect_poles
    from wheelbase.formats.images import read_image, write_image
    from wheelbase.sensors.imaging.camera_file import read_camera

    pair = read_image(left), read_image(right)
    if pair[0].shape != pair[1].shape:
        raise InputError(f"{left} and {right} differ in size, so they are no stereo pair.")
    pinhole = read_camera(camera, left, pair[0].shape)
    if not pinhole.baseline:
        raise InputError(f"{camera} needs the distance between the cameras, as baseline = 0.3.")
    if overlay and overlay.resolve() in (left.resolve(), right.resolve()):
        raise InputError(f"{overlay} is one of the inputs. Give --overlay another name.")
    found = detect_poles(*pair, pinhole)
    if overlay:
        write_image(overlay, found.drawn_on(pair[0], pinhole))
    rows = [
        {"x": pole.x, "y": pole.y, "width": pole.width, "probability": probability}
        | {"column": 0.5 * (pole.box[0] + pole.box[1]), "top": pole.box[2], "bottom": pole.box[3]}
        for pole, probability in found.poles
    ]
    lines = [
        f"{pole.x:.2f} m ahead, {abs(pole.y):.2f} m {'left' if pole.y > 0.0 else 'right'}, "
        f"{pole.width:.2f} m wide"
        for pole, _ in found.poles
    ]
    text = "\n".join(lines) or "No pole found."
    typer.echo(json.dumps({"format_version": 1, "poles": rows}) if as_json else text)
