"""What the street agents share: perception, and small manoeuvres."""

import math
from abc import ABC, abstractmethod
from enum import Enum

from wheelbase.baselines.seva.perception import Perception
from wheelbase.briefing import Briefing, Vector
from wheelbase.world.scene import Overlay

Command = tuple[float, float]  # speed [m/s], steering [rad]

# In metres and m/s, for a car 1.8 m wide.
CURB_DISTANCE = 0.28
CLOSE_OBSTACLE = 0.3  # to V0 or V1
CLOSE_CORNER = 0.15  # to the corner that leads, when the car is turned
WIDEST_CAR = 2.55  # from the curb to its side
ARRIVED = 0.04
SEARCH_SPEED, MANOEUVRE_SPEED = 1.2, 0.7


class StreetDriver(ABC):
    observations = ("sensors",)
    state: Enum

    def __init__(self, briefing: Briefing) -> None:
        self.briefing, self.vehicle = briefing, briefing.vehicle
        self.unit = self.vehicle.width / 1.8
        self.radius = self.vehicle.turning_radius
        self.lock = self.vehicle.max_steering
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        briefing, self.vehicle = self.briefing, self.briefing.vehicle
        # From asking for a speed to having it.
        self.delay = self.vehicle.speed_lag + briefing.latency + 0.5 * briefing.period
        self.seen = Perception(briefing.sensors["sonar"], self.unit)

    def act(self, observation: Vector) -> Vector:
        self.seen.update(self.briefing.layout.decode(observation))
        speed, steering = self.decide()
        return self.briefing.actions.encode(speed=speed, steering=steering)

    @abstractmethod
    def decide(self) -> Command:
        """Step the automaton, and give its state's command."""

    def overlay(self) -> Overlay:
        return Overlay({"state": self.state.value})

    def clearing_angle(self) -> float:
        """The heading at which a parked car's nose, at full lock, is past the widest car."""
        outer, front = self.radius + 0.5 * self.vehicle.width, self.vehicle.front
        height = max(outer - WIDEST_CAR * self.unit, 0.0)
        return math.acos(height / math.hypot(outer, front)) - math.atan2(front, outer)

    def steer_to(self, course: float, direction: float, reach: float) -> float:
        """The steering that would turn the car to a heading within `reach`, forward or back."""
        curvature = direction * (course - self.seen.pose[2]) / reach
        return min(max(math.atan(curvature * self.vehicle.wheelbase), -self.lock), self.lock)

    def follow(self, line: float) -> float:
        """The steering that brings the rear axle, going forward, to this y and keeps it there."""
        course = (line - self.seen.pose[1]) / (0.8 * self.radius)
        return self.steer_to(min(max(course, -0.35), 0.2), 1.0, reach=0.25 * self.radius)

    def roll(self, distance: float, steering: float, top: float = MANOEUVRE_SPEED) -> Command:
        """Cover a signed distance and stop, but first let the wheels come round."""
        if abs(steering - self.seen.steering) > 0.3 * self.lock:
            return 0.0, steering
        left = distance - self.delay * self.seen.speed
        speed = min(abs(left) / 0.35, top * self.unit)
        return math.copysign(speed, left) if left * distance > 0.0 else 0.0, steering

    def room(self, direction: float, obstacle: float) -> float:
        """How far the car may go, forward or back, until something at this x is close."""
        (x, _, heading), vehicle = self.seen.pose, self.vehicle
        reach = vehicle.front if direction > 0.0 else vehicle.rear_overhang
        to_bumper = direction * (obstacle - x) - reach * math.cos(heading)
        to_corner = to_bumper - 0.5 * vehicle.width * abs(math.sin(heading))
        return min(to_bumper - CLOSE_OBSTACLE * self.unit, to_corner - CLOSE_CORNER * self.unit)
