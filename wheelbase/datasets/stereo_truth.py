"""Rendered stereo frames with their true poles: to train the classifier, and to measure it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wheelbase.bench.episodes import Trial
from wheelbase.compiled.records import Floats
from wheelbase.envs.localization.camera import past_pose
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.texture import Image
from wheelbase.world.geometry import to_local

_TASK = "Localization-v0"  # on which the shipped classifier was fitted


def labelled_frames(
    seed: int, count: int, **options: Any
) -> Iterator[tuple[Image, Image, Pinhole, Floats, Floats]]:
    """A pair from every 5 s of a drive, the camera, the true poles, and those in plain view."""
    quick = Trial(_TASK, "gps-ekf", {**options, "laps": 10, "noise": 0.0}).make_env()
    slow: Any = Trial(_TASK, "gps-ekf", {**options, "observation": "camera"}).make_env().unwrapped
    world: Any = quick.unwrapped
    quick.reset(seed=seed)
    for _ in range(count):
        for _ in range(125):
            seen = world.layout.decode(quick.step(np.zeros(3))[0])
        state = world.get_state()["states"][0]
        pictures, poles = slow.task.photograph(state), world.scene().poles
        poles[:, :2] = to_local(poles[:, :2], past_pose(state, state["frame_time"]))
        visible = seen["poles"][seen["poles"][:, 2] > 0.01]
        yield pictures["left"], pictures["right"], slow.briefing.sensors["pinhole"], poles, visible


def pole_at(x: float, y: float, poles: Floats, camera: Pinhole) -> int | None:
    """The index of the pole that a detection is of: on its bearing, within 12 % of its range."""
    ahead = np.maximum(poles[:, 0] - camera.x, 0.1)
    aside = (
        abs(y / (x - camera.x) * ahead - poles[:, 1])
        - 0.5 * poles[:, 2]
        - 2.0 * ahead / camera.focal_px
    )
    hits = np.flatnonzero((aside < 0.0) & (abs(x - poles[:, 0]) < 0.12 * ahead))
    return int(hits[0]) if len(hits) else None
