"""The estimators as agents: each action moves the reported pose onto the estimate."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from wheelbase.baselines.filters.gps_ekf import GpsEkf
from wheelbase.baselines.poles.localizer import Localizer
from wheelbase.baselines.poles.odometer import Gyro
from wheelbase.baselines.poles.particles import PoleMap
from wheelbase.baselines.poles.settings import Motion, Particles, Settings
from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import Floats
from wheelbase.formats.settings import build
from wheelbase.world.geometry import Pose, relative, to_world, wrap
from wheelbase.world.scene import Overlay, Shape

# The share of the poles in view that the filter counts on being in plain sight. If it counted on
# all, then behind a van it would prefer the poses that face away from the poles.
_UNHIDDEN = 0.45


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


def settings_for(briefing: Briefing, particles: Particles) -> Settings:
    """The filter calibrates nothing, so its noise must cover the errors that the sensors may have.

    The factors were tuned on training seeds of `hard`.
    """
    sensor, tolerances = briefing.sensors["poles"], briefing.sensors["tolerances"]
    motion = Motion(
        axle_distance=briefing.vehicle.wheelbase,
        speed=0.55 + 16.0 * tolerances["speed_scale"],
        yaw_rate=Motion.yaw_rate + 40.0 * tolerances["curvature_offset"],
        rotation_per_yaw_rate=Motion.rotation_per_yaw_rate + 0.12 * tolerances["turn_scale"],
        rotation=Motion.rotation + 0.08 * tolerances["turn_scale"],
    )
    range_growth = sensor.range_growth + 0.03 * tolerances["edge_scale"]
    detection_probability = _UNHIDDEN * sensor.detection_probability
    sensor = replace(sensor, range_growth=range_growth, detection_probability=detection_probability)
    return Settings(sensor, motion, particles=particles)


class PoleFilter:
    """Keyword arguments replace fields of the Particles settings, such as `count`."""

    observations = ("sensors", "camera")
    picture_size = (768, 480)  # for which its vision is tuned

    def __init__(self, briefing: Briefing, **particles: Any) -> None:
        self._briefing, self._poles_mapped = briefing, briefing.priors["map"]
        self._map = PoleMap(self._poles_mapped)
        self._particles = build(Particles, particles)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        if self._briefing.priors["map"] is not self._poles_mapped:  # another scenario's
            self._poles_mapped = self._briefing.priors["map"]
            self._map = PoleMap(self._poles_mapped)
        self.settings = settings_for(self._briefing, self._particles)
        self.localizer = Localizer(self._map, self.settings, seed=seed)
        self._steps = 0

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
    """The ABV paper's filter, which uses no poles, with the gyro's offset from the standstill."""

    observations = ("sensors", "camera")
    # Deviations that cover offsets and drift, tuned on training seeds of `campus` and `hard`.
    _SPEED, _YAW_RATE, _FIX = 1.0, 0.05, 3.0  # [m/s, rad/s, m]
    _SPEED_PER_TOLERANCE, _YAW_RATE_PER_TOLERANCE = 150.0, 3.0  # of their scales
    _HDOP_POWER = 6.0  # multipath raises the HDOP by less than it does the error

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        tolerances = self._briefing.sensors["tolerances"]
        self._speed = self._SPEED + self._SPEED_PER_TOLERANCE * tolerances["speed_scale"]
        self._yaw_rate = self._YAW_RATE + self._YAW_RATE_PER_TOLERANCE * tolerances["turn_scale"]
        self._gyro = Gyro()
        self._filter: GpsEkf | None = None

    def act(self, observation: Vector) -> Vector:
        seen = self._briefing.layout.decode(observation)
        if self._filter is None:
            self._filter = GpsEkf(tuple(seen["pose"].tolist()), self._FIX, 0.1)
        else:
            step = self._briefing.period / len(seen["odometry"])
            deviations = self._speed * step, self._yaw_rate * step
            for speed, yaw_rate in seen["odometry"].tolist():
                turn = self._gyro.corrected(speed, yaw_rate) * step
                self._filter.predict(speed * step, turn, deviations)
        if seen["new_fix"] > 0.5:
            self._filter.update(seen["gnss"], self._FIX * seen["hdop"] ** self._HDOP_POWER)
        return correction(self._briefing, seen, self._filter.pose)

    def overlay(self) -> Overlay:
        shapes = [ellipse(self._filter.state, self._filter.covariance)] if self._filter else []
        return Overlay(shapes=shapes)
