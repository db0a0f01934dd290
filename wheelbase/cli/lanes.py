"""The command that finds the lane in a user's photo or video."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

from wheelbase.cli.arguments import AsJson


def lanes(
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="A photo or a video.")],
    camera: Annotated[
        Path | None,
        typer.Option(
            metavar="F.toml", help="As in configs/cameras. Without it, ranges are a guess."
        ),
    ] = None,
    method: Annotated[Literal["hans", "abv"], typer.Option(help="Whose lane finder.")] = "abv",
    overlay: Annotated[
        Path | None, typer.Option(metavar="F", help="Draw on a copy: .png, .jpg, or .mp4.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the lane that the camera is in, and the vehicle ahead.

    Example: wheelbase lanes road.jpg --camera camera.toml --overlay lanes.png
    """
    from wheelbase.recordings.lanes import find_lanes, is_video

    frames = with_lane = with_vehicle = 0
    for finding in find_lanes(image, camera, method, overlay):
        frames += 1
        with_lane += finding.lines is not None
        with_vehicle += finding.vehicle is not None
        if as_json:
            typer.echo(json.dumps(finding.report()))
        elif not is_video(image):
            typer.echo(finding.summary())
    if is_video(image) and not as_json:
        typer.echo(
            f"Of {frames} frames, {with_lane} show a lane, and {with_vehicle} a vehicle in it."
        )
    if overlay is not None and not as_json:
        typer.echo(f"Overlay: {overlay}")
