"""A picture of how some episodes begin."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from wheelbase.bench.episodes import Trial
from wheelbase.errors import one_line
from wheelbase.formats.images import Rgb
from wheelbase.render.view import View, pixels
from wheelbase.world.geometry import to_local, to_world
from wheelbase.world.scene import Overlay, Scene

_WIDEST = 5.0  # times the usual view; in a wider one a car would be a speck
_FLATTEST, _TALLEST = 0.1, 0.5  # a picture's height over its width


def draw_starts(trial: Trial, seeds: Iterable[int]) -> Rgb:
    """One frame for each seed, from the top down."""
    env = trial.make_env()
    world: Any = env.unwrapped
    frames = []
    for seed in seeds:
        env.reset(seed=seed)
        scene, hidden = _zoomed_out(world.scene(), whole_road=not world.task.driven)
        if len(scene.poles):  # a Scene has only those nearby
            scene = dataclasses.replace(scene, poles=np.nan_to_num(world.briefing.priors["map"]))
        labels = {"seed": str(seed), "scenario": one_line(world.task.scenario.name)[-32:]}
        if hidden:
            labels["out of view"] = str(hidden)
        frames.append(pixels(View().draw(scene, Overlay(labels))))
    return np.concatenate(frames)


def _zoomed_out(scene: Scene, whole_road: bool) -> tuple[Scene, int]:
    """With the cars and barriers in view, or a whole route. Counts those that are too far."""
    heading = 0.0 if whole_road else scene.view_heading
    frame = (*scene.pose[:2], heading)
    others = [body.footprint for body in scene.bodies if body.kind in ("car", "barrier")]
    shapes = [scene.ego]
    for shape in sorted(others, key=scene.ego.distance):
        along = to_local(shapely.get_coordinates([*shapes, shape]), frame)[:, 0]
        if np.ptp(along) < _WIDEST * scene.view_width:
            shapes.append(shape)
    hidden = len(others) + 1 - len(shapes)
    points = to_local(shapely.get_coordinates(shapes + list(scene.roads) * whole_road), frame)
    length, breadth = np.ptp(points, axis=0)
    breadth += scene.view_width * scene.view_aspect * 0.6
    width = max(1.08 * length, scene.view_width, breadth / _TALLEST)
    x, y = to_world(0.5 * (points.min(axis=0) + points.max(axis=0)), frame).tolist()
    view = {"view_width": width, "view_aspect": max(breadth / width, _FLATTEST)}
    return dataclasses.replace(scene, view_heading=heading, view_centre=(x, y), **view), hidden
