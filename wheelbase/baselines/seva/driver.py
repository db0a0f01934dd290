"""What the three street agents share: perception, the search for a space, and small manoeuvres."""

import math
from abc import ABC, abstractmethod
from enum import Enum

import numpy as np

from wheelbase.baselines.seva.perception import Perception
from wheelbase.baselines.seva.street import Street
from wheelbase.briefing import Briefing, Vector
from wheelbase.world.geometry import to_local
from wheelbase.world.scene import Overlay, Shape

Command = tuple[float, float]  # speed [m/s], steering [rad]

# In metres and m/s, for a car 1.8 m wide.
CURB_DISTANCE = 0.28
PASSING_DISTANCE = 0.8  # from the row. The paper corrects a start within 0.3 m, or too far off.
CLOSE_OBSTACLE = 0.3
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
        self.seen = Perception(self.briefing.sensors["sonar"])
        self.street = Street(self.vehicle)

    def act(self, observation: Vector) -> Vector:
        self.seen.update(self.briefing.layout.decode(observation))
        speed, steering = self.decide()
        return self.briefing.actions.encode(speed=speed, steering=steering)

    @abstractmethod
    def decide(self) -> Command:
        """Step the automaton, and give its state's command."""

    def overlay(self) -> Overlay:
        street, shapes = self.street, []
        if street.start is not None and street.curb is not None:
            (left, right), low = (street.start, street.start + street.length), street.curb
            high = low + 2.0 * self.unit
            corners = np.array([(left, low), (right, low), (right, high), (left, high)])
            shapes.append(Shape("polygon", to_local(corners, self.seen.pose), (90, 220, 140)))
        return Overlay({"state": self.state.value}, shapes)

    @property
    def parked_y(self) -> float:
        """Where the rear axle should end."""
        curb = self.street.curb or 0.0
        return curb + CURB_DISTANCE * self.unit + 0.5 * self.vehicle.width

    @property
    def passing_y(self) -> float:
        """Where the rear axle should run while passing the row."""
        row, curb = self.street.row, self.street.curb
        if row is None and curb is None:
            return 0.0  # straight on, until there is something to go by
        side = row if row is not None else (curb or 0.0) + 2.0 * self.unit
        return side + PASSING_DISTANCE * self.unit + 0.5 * self.vehicle.width

    @property
    def settled(self) -> bool:
        """Whether a start that was too close or too far has been put right."""
        _, y, heading = self.seen.pose
        return abs(y - self.passing_y) < 0.25 * self.unit and abs(heading) < math.radians(3)

    def pass_the_row(self) -> float:
        """The steering that brings the car to its passing distance, parallel to the street."""
        error = self.passing_y - self.seen.pose[1]
        # Turning away from the row swings the tail toward it, so that is done gently.
        most = 0.25 * self.lock if error > 0.3 * self.unit else self.lock
        course = min(max(error / (0.8 * self.radius), -0.35), 0.2)
        return min(self.steer_to(course, 1.0, reach=0.25 * self.radius), most)

    def steer_to(self, course: float, direction: float, reach: float) -> float:
        """The steering that would turn the car to a heading within `reach`, forward or back."""
        curvature = direction * (course - self.seen.pose[2]) / reach
        return min(max(math.atan(curvature * self.vehicle.wheelbase), -self.lock), self.lock)

    def roll(self, distance: float, steering: float, top: float = MANOEUVRE_SPEED) -> Command:
        """Cover a signed distance and stop, but first let the wheels come round."""
        if abs(steering - self.seen.steering) > 0.3 * self.lock:
            return 0.0, steering
        left = distance - self.delay * self.seen.speed
        speed = min(abs(left) / 0.35, top * self.unit)
        return math.copysign(speed, left) if left * distance > 0.0 else 0.0, steering

    def centre(self) -> float:
        """How far forward the middle of the free stretch is, as V0 and V1 bound it."""
        street, x = self.street, self.seen.pose[0] + self.vehicle.centre
        start = max(street.start or -math.inf, self.seen.behind())
        end = min(start + street.length, self.seen.ahead())
        room = 0.5 * (end - start - self.vehicle.length)
        adequate = 0.5 * self.vehicle.length + min(room, 1.0 * self.unit)
        return min(max(x, start + adequate), end - adequate) - x
