"""The planner as an agent: plan once on the true state, then track one arc after another."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wheelbase.baselines.planner.arcs import Arc
from wheelbase.baselines.planner.search import plan
from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import pack_all
from wheelbase.errors import note
from wheelbase.world.geometry import Box, Pose, rotate, to_local, walls_of, wrap
from wheelbase.world.scene import Overlay, Shape

_ARRIVED = 0.002  # [m]
_CREEPING = 0.1  # [m/s], for a car 1.8 m wide
_TURNED = 0.25  # [rad] of the wheels


class Planner:
    """All poses are in the goal's frame. With no path, it says so and stands still."""

    observations = ("state",)

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self.vehicle = briefing, briefing.vehicle
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self.path: list[Arc] | None = None
        self._poses: list[Pose] = []  # at the start of each arc, and at the end
        self._pose: Pose = (0.0, 0.0, 0.0)
        self._index, self._rolling = 0, False

    def act(self, observation: Vector) -> Vector:
        seen = self._briefing.layout.decode(observation)
        goal = tuple(seen["goal"].tolist())
        x, y = to_local(np.zeros(2), goal).tolist()
        self._pose = (x, y, -goal[2])
        if not self._poses:
            self.path = self.find_path(self._pose, self._obstacles(seen, goal))
            if self.path is None:
                note("The planner found no path to the goal, so the car will stand still.")
            self._poses = [self._pose]
            for arc in self.path or ():
                self._poses.append(arc.end(self._poses[-1]))
        speed, steering = self._track(seen["speed"], seen["steering"])
        return self._briefing.actions.encode(speed=speed, steering=steering)

    def find_path(self, start: Pose, boxes: Any) -> list[Arc] | None:
        return plan(start, self.vehicle, boxes)

    def overlay(self) -> Overlay:
        if not self.path:
            return Overlay({"state": "No path"})
        points = [
            Arc(share * arc.length, arc.curvature).end(pose)[:2]
            for arc, pose in zip(self.path, self._poses, strict=False)
            for share in np.linspace(0.0, 1.0, 12)
        ]
        line = Shape("line", to_local(np.array(points), self._pose), (90, 220, 140))
        arc = min(self._index + 1, len(self.path))
        return Overlay({"state": f"Arc {arc} of {len(self.path)}"}, [line])

    def _obstacles(self, seen: Mapping[str, Any], goal: Pose) -> Any:
        priors = self._briefing.priors
        blocks = walls_of(priors.get("obstacles", []))
        if "street_width" in priors:  # the far edge. The goal is in the middle of the rules' band.
            goal_y = 0.5 * (sum(priors["curb_distance"]) + self.vehicle.width)
            half_length = 2.0 * abs(self._pose[0]) + 3.0 * self.vehicle.length
            blocks.append(Box(0.0, priors["street_width"] - goal_y, 1.0, 0.0, half_length, 0.0))
        for row in seen["obstacles"]:
            (x, y), angle, (length, width) = to_local(row[:2], goal), row[2] - goal[2], row[3:]
            if length > 1e-3:
                blocks.append(Box(x, y, math.cos(angle), math.sin(angle), length / 2, width / 2))
        return pack_all(Box, blocks)

    def _track(self, speed: float, steering: float) -> tuple[float, float]:
        """Turn the wheels at a standstill, then drive the arc, steering out any error."""
        if not self.path or self._index == len(self.path):
            return 0.0, 0.0
        vehicle, arc, end = self.vehicle, self.path[self._index], self._poses[self._index + 1]
        dx, dy = self._pose[0] - end[0], self._pose[1] - end[1]
        ahead, left = rotate(dx, dy, math.cos(end[2]), -math.sin(end[2]))
        # The signed length still to drive, and the errors against the arc at that place.
        k, direction = arc.curvature, math.copysign(1.0, arc.length)
        turned = math.atan2(k * ahead, 1.0 - k * left) + 0.5 * k * arc.length
        turned = wrap(turned) - 0.5 * k * arc.length
        rest = -turned / k if k else -ahead
        aside = (1.0 - math.hypot(k * ahead, 1.0 - k * left)) / k if k else left
        askew = wrap(self._pose[2] - end[2] - turned)

        # Aim to stop where the car would coast to, so that it does not overshoot.
        latency = self._briefing.latency
        left = rest - speed * (vehicle.speed_lag + latency)
        wanted_speed = left / (2.5 * self._briefing.period + 2.0 * latency)

        reach = (0.3 + latency) * vehicle.turning_radius
        curvature = k - aside / reach**2 - 2.0 * direction * askew / reach
        wanted = math.atan(curvature * vehicle.wheelbase)
        wanted = min(max(wanted, -vehicle.max_steering), vehicle.max_steering)
        # Creeping with straight wheels would count as a stop, so they turn early for the next arc.
        creeping = abs(wanted_speed) < _CREEPING * vehicle.width / 1.8
        if not k and creeping and self._index + 1 < len(self.path):
            wanted = math.copysign(_TURNED, self.path[self._index + 1].curvature)

        self._rolling |= abs(wanted - steering) < 0.02 + latency * vehicle.max_steering_rate
        if direction * left < _ARRIVED and abs(speed) < 0.05:
            self._index, self._rolling = self._index + 1, False
        return (wanted_speed if self._rolling else 0.0), wanted
