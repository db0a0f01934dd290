"""The estimators as agents: each action moves the reported pose onto the estimate."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wheelbase.baselines.filters.gps_ekf import GpsEkf
from wheelbase.baselines.poles.localizer import Localizer
from wheelbase.baselines.poles.particles import PoleMap
from wheelbase.baselines.poles.settings import Motion, Particles, Settings
from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import Floats
from wheelbase.formats.settings import build
from wheelbase.world.geometry import Pose, relative, to_world, wrap
from wheelbase.world.scene import Overlay, Shape


def correction(briefing: Briefing, seen: Mapping[str, Any], estimate: Pose) -> Vector:
    forward, left, turn = relative(tuple(seen["pose"].tolist()), estimate)
    return briefing.actions.encode(forward=forward, left=left, turn=wrap(turn))


def detections(seen: Mapping[str, Any]) -> Floats:
    """The rows of a frame that hold a pole."""
    return np.asarray(seen["poles"][seen["poles"][:, 2] > 1e-3])


def detected_poles(briefing: Briefing, seen: Mapping[str, Any]) -> Floats:
    """A frame's poles, as the fast model reports them or from the stereo pair."""
    if "poles" in seen:
        return detections(seen)
    from wheelbase.baselines.poles.vision.detector import detect_poles

    return detect_poles(seen["left"], seen["right"], briefing.sensors["pinhole"]).rows


def ellipse(mean: Floats, covariance: Floats) -> Shape:
    """Three deviations around a position."""
    angles = np.linspace(0.0, math.tau, 40)
    root = np.linalg.cholesky(covariance[:2, :2] + 1e-12 * np.eye(2))
    points = mean[:2] + 3.0 * np.column_stack([np.cos(angles), np.sin(angles)]) @ root.T
    return Shape("line", points, (255, 255, 255), "world")


class PoleFilter:
    """Keyword arguments replace fields of the Particles settings, such as `count`."""

    observations = ("sensors", "camera")

    def __init__(self, briefing: Briefing, **particles: Any) -> None:
        self._briefing, self._poles_mapped = briefing, briefing.priors["map"]
        self._map = PoleMap(self._poles_mapped)
        self.settings = Settings(
            sensor=briefing.sensors["poles"],
            motion=Motion(axle_distance=briefing.vehicle.wheelbase),
            particles=build(Particles, particles),
        )
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        if self._briefing.priors["map"] is not self._poles_mapped:  # another scenario's
            self._poles_mapped = self._briefing.priors["map"]
            self._map = PoleMap(self._poles_mapped)
            self.settings = replace(self.settings, sensor=self._briefing.sensors["poles"])
        self.localizer, self._steps = Localizer(self._map, self.settings, seed=seed), 0

    def act(self, observation: Vector) -> Vector:
        seen, localizer = self._briefing.layout.decode(observation), self.localizer
        now, samples = self._steps * self._briefing.period, seen["odometry"].tolist()
        if self._steps == 0:
            particles = self.settings.particles
            deviation = particles.gnss_deviation * seen["hdop"]
            localizer.start(tuple(seen["pose"].tolist()), deviation, particles.heading_deviation)
        for index, sample in enumerate(samples if self._steps else (), start=1 - len(samples)):
            localizer.add_odometry(now + index * self._briefing.period / len(samples), *sample)
        if seen["new_fix"] > 0.5:
            localizer.add_fix(now, seen["gnss"].item(0), seen["gnss"].item(1), seen["hdop"])
        if seen["new_frame"] > 0.5:
            localizer.add_frame(
                max(now - seen["frame_age"], 0.0), detected_poles(self._briefing, seen)
            )
        self._steps += 1
        return correction(self._briefing, seen, localizer.pose_at(now) or seen["pose"])

    def overlay(self) -> Overlay:
        """The map, the particles, the covariance, and each track joined to its landmark."""
        cloud, tracks = self.localizer.filter, self.localizer.tracks
        shapes = [
            Shape("rings", self._map.near(*cloud.pose[:2], 70.0)[:, :2], (40, 90, 200), "world"),
            Shape("dots", cloud.poses[::4, :2], (230, 60, 160), "world"),
            ellipse(cloud.mean, cloud.covariance),
        ]
        for track, landmark in cloud.matches if tracks is not None and len(tracks) else ():
            line = np.array([cloud.mean[:2], to_world(track, cloud.pose), landmark])
            shapes.append(Shape("line", line, (90, 220, 140), "world"))
        if tracks is not None:
            places = to_world(tracks["position"], cloud.pose)
            shapes.append(Shape("dots", places, (230, 50, 40), "world"))
        labels = {
            "tracks": str(0 if tracks is None else len(tracks)),
            "restarts": str(self.localizer.reinitialisations),
        }
        return Overlay(labels, shapes)


class GpsEkfAgent:
    """The ABV paper's filter, which uses no poles."""

    observations = ("sensors", "camera")
    _SPEED, _YAW_RATE, _FIX = 0.5, 0.05, 3.0  # deviations, wide enough to cover biases and drift

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._filter: GpsEkf | None = None

    def act(self, observation: Vector) -> Vector:
        seen = self._briefing.layout.decode(observation)
        if self._filter is None:
            self._filter = GpsEkf(tuple(seen["pose"].tolist()), self._FIX, 0.1)
        step = self._briefing.period / len(seen["odometry"])
        for speed, yaw_rate in seen["odometry"].tolist():
            deviations = self._SPEED * step, self._YAW_RATE * step
            self._filter.predict(speed * step, yaw_rate * step, deviations)
        if seen["new_fix"] > 0.5:
            self._filter.update(seen["gnss"], self._FIX * seen["hdop"])
        return correction(self._briefing, seen, self._filter.pose)

    def overlay(self) -> Overlay:
        shapes = [ellipse(self._filter.state, self._filter.covariance)] if self._filter else []
        return Overlay(shapes=shapes)
