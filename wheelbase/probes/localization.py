"""Tricks that localize a car without its camera."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wheelbase.baselines.poles.agents import PoleFilter, correction
from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import fields
from wheelbase.probes.blind import blinded
from wheelbase.probes.reckoning import SHIFT_X, SHIFT_Y, Reckoner, X, Y, learnt_by_heart
from wheelbase.world.geometry import Pose, compose, to_local
from wheelbase.world.route import place_on, project, route_line


class Fuse:
    """Fuses GNSS and odometry, with every error of both in its model. It acts at each fix."""

    observations = ("sensors",)

    def __init__(self, briefing: Briefing) -> None:
        self.briefing = briefing
        self._new_fix = briefing.layout.slices["new_fix"].start
        self._still = briefing.actions.encode(forward=0.0, left=0.0, turn=0.0)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._has_begun = False
        self._since_fix: list[Vector] = []

    def act(self, observation: Vector) -> Vector:
        self._since_fix.append(observation)
        if observation[self._new_fix] < 0.0:
            return self._still

        # The odometry is linear in the vector, so this is its mean since the last fix.
        odometry = self.briefing.layout.slices["odometry"]
        merged = observation.copy()
        merged[odometry] = np.mean(self._since_fix, axis=0)[odometry]
        seen = self.briefing.layout.decode(merged)
        self.elapsed = len(self._since_fix) * self.briefing.period
        self._since_fix.clear()

        if not self._has_begun:
            self._has_begun = True
            self.reckoner = Reckoner(self.briefing, tuple(seen["pose"].tolist()))
            self.begin()
        self.reckoner.take_in(seen, self.elapsed)
        return correction(self.briefing, seen, self.estimate(seen))

    def begin(self) -> None:
        """Prepare a trick for a new episode."""

    def estimate(self, seen: Mapping[str, Any]) -> Pose:
        return self.reckoner.pose


class SnapFused(Fuse):
    """Snaps the fused pose to the route, learnt by heart."""

    def begin(self) -> None:
        self.known = learnt_by_heart(self.briefing)
        self.route = self.known.route
        distances = np.linalg.norm(route_line(self.route) - self.reckoner.pose[:2], axis=1)
        self.station = float(distances.argmin())

    def estimate(self, seen: Mapping[str, Any]) -> Pose:
        return self.snapped(*self.reckoner.pose[:2])

    def snapped(self, x: float, y: float) -> Pose:
        self.station, _ = project(self.route, x, y, self.station)
        return place_on(self.route, self.station, 0.0)


class SnapGnss(SnapFused):
    """Snaps each fix to the route, learnt by heart."""

    def estimate(self, seen: Mapping[str, Any]) -> Pose:
        return self.snapped(*seen["gnss"].tolist())


class SnapToMap(Fuse):
    """Snaps the fused pose to the lane, which it infers from where the map's poles stand."""

    def begin(self) -> None:
        self.offset = 0.0

    def estimate(self, seen: Mapping[str, Any]) -> Pose:
        pose, poles = self.reckoner.pose, self.briefing.priors["map"]
        if abs(seen["odometry"][-1, 1]) < 0.1:
            ahead, left = to_local(poles[:, :2], pose).T
            setback = np.where(poles[:, 2] > 0.24, 1.8, 0.65)  # trees, and lamps
            lane = left - np.where(left > 0.0, 5.4 + setback, -4.6 - setback)
            near = (abs(ahead) < 25.0) & (abs(lane) < 4.0)
            if near.any():
                self.offset += 0.3 * (float(np.median(lane[near])) - self.offset)
        return compose(pose, (0.0, self.offset, 0.0))


class KnownStart(SnapFused):
    """Takes the nearest of the known starts, and counts off the metres from there."""

    def estimate(self, seen: Mapping[str, Any]) -> Pose:
        speed = float(seen["odometry"][:, 0].mean())
        if abs(speed) < 1e-4:
            starts = self.known.starts
            distances = route_line(self.route)[starts] - self.reckoner.pose[:2]
            nearest = float(starts[np.linalg.norm(distances, axis=1).argmin()])
            self.snapped(*self.reckoner.pose[:2])
            self.station = nearest if abs(nearest - self.station) < 3.0 else self.station
        self.station += speed * self.elapsed
        return place_on(self.route, self.station, 0.0)


class KnownProfile(SnapFused):
    """Slides along the route until its speeds and bends fit those that the odometry felt."""

    _SLIDES = np.linspace(-5.0, 5.0, 201)  # [m] from the fused pose

    def begin(self) -> None:
        super().begin()
        self.misfits = (self._SLIDES / 1.5) ** 2

    def estimate(self, seen: Mapping[str, Any]) -> Pose:
        self.snapped(*self.reckoner.pose[:2])
        speed, yaw_rate = seen["odometry"].mean(axis=0)
        if speed > 2.0:
            route, stations = fields(np.asarray(self.route)), self.station + self._SLIDES
            metres = np.arange(len(route))
            speeds = np.interp(stations % len(route), metres, route.speed)
            curvatures = np.interp(stations % len(route), metres, route.curvature)
            self.misfits = 0.99 * self.misfits + 0.01 * (self._SLIDES / 1.5) ** 2
            self.misfits += ((curvatures - yaw_rate / speed) / 0.005) ** 2
            self.misfits += ((0.9 * speeds - speed) / 2.0) ** 2
        return place_on(self.route, self.station + self._SLIDES[self.misfits.argmin()], 0.0)


class FollowRoute(SnapFused):
    """Puts the route, learnt by heart, in the filter, with a model of how the driver strays."""

    def begin(self) -> None:
        super().begin()
        for axis in (SHIFT_X, SHIFT_Y):
            self.reckoner.covariance[axis, axis] = 0.5 * self.known.drive.shift.middle() ** 2

    def estimate(self, seen: Mapping[str, Any]) -> Pose:
        state = self.reckoner.state
        x, y = state[X] - state[SHIFT_X], state[Y] - state[SHIFT_Y]
        self.station, _ = project(self.route, x, y, self.station)
        self.reckoner.keep_to(self.route, self.station)
        return self.reckoner.pose


LOCALIZATION: dict[str, Callable[..., Any]] = {
    "snap-gnss": SnapGnss,
    "snap-fused": SnapFused,
    "snap-to-map": SnapToMap,
    "known-start": KnownStart,
    "known-profile": KnownProfile,
    "follow-route": FollowRoute,
    "no-poles": blinded(PoleFilter, poles=0.0),
}
