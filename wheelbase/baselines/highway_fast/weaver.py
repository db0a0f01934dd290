"""A driver for HighwayFast that goes by the time to collision."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import Floats
from wheelbase.world.scene import Overlay


@dataclass(frozen=True)
class Tuning:
    safe_time: float = 5.0  # [s] to a collision, above which it thinks only of the reward
    horizon: float = 8.0  # [s] beyond which a lane counts as free
    margin: float = 3.0  # [m] that it keeps from bumper to bumper
    side_margin: float = 0.6  # [m]
    room_weight: float = 1.0  # what a free lane is worth, against 1 for the top set speed
    right_weight: float = 0.15  # and the rightmost lane


class Plan(NamedTuple):
    """What the car aims at. Lane 0 is the leftmost."""

    lane: int
    speed: float


class Weaver:
    """Takes the fastest choice that is safe, or else the one that is safe for longest.

    It takes the other cars to hold their speeds, and to end in the lane that they are moving to.
    """

    observations = ("kinematics",)

    def __init__(self, briefing: Briefing, tuning: Tuning = Tuning()) -> None:
        self._briefing, self._tuning = briefing, tuning
        self._times = np.arange(0.2, tuning.horizon, 0.2)
        # The share of a change of speed, or of lane, that is still to come at each time.
        self._to_come = np.exp(-self._times / briefing.vehicle.speed_lag)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        priors = self._briefing.priors
        self._lanes, self._width = priors["lanes"], priors["lane_width"]
        self._speeds = priors["set_speeds"]
        self._plan: Plan | None = None
        self._clear_for = math.inf

    def act(self, observation: Vector) -> int:
        seen = self._briefing.layout.decode(observation)
        y = seen["y"] * self._lanes * self._width
        cars = np.column_stack([seen["x"], y, seen["vx"], seen["vy"]])[seen["presence"] > 0.5]
        ego, others = cars[0], self._paths(cars[0], cars[1:])
        plans = self._plans(self._plan or Plan(round(ego[1] / self._width), ego[2]), ego[2])
        clear = {name: self._time_to_collision(plan, ego, *others) for name, plan in plans.items()}
        best = max(plans, key=lambda name: self._merit(plans[name], clear[name]))
        self._plan, self._clear_for = plans[best], clear[best]
        return self._briefing.actions.choose(best)

    def overlay(self) -> Overlay:
        is_free = self._clear_for >= self._tuning.horizon
        return Overlay({"to collision": "free" if is_free else f"{self._clear_for:.1f} s"})

    def _plans(self, plan: Plan, speed: float) -> dict[str, Plan]:
        """What each choice would aim at."""
        nearest = int(np.argmin(np.abs(np.subtract(self._speeds, speed))))
        return {
            "idle": plan,
            "left": Plan(max(plan.lane - 1, 0), plan.speed),
            "right": Plan(min(plan.lane + 1, self._lanes - 1), plan.speed),
            "faster": Plan(plan.lane, self._speeds[min(nearest + 1, len(self._speeds) - 1)]),
            "slower": Plan(plan.lane, self._speeds[max(nearest - 1, 0)]),
        }

    def _paths(self, ego: Floats, others: Floats) -> tuple[Floats, Floats]:
        """For each car and time: its x from where the ego is now, and its y."""
        x, y, vx, vy = (others + np.array([0.0, *ego[1:]])).T[..., None]
        goal = self._width * np.round((y + self._briefing.vehicle.speed_lag * vy) / self._width)
        return x + vx * self._times, goal + (y - goal) * self._to_come

    def _time_to_collision(self, plan: Plan, ego: Floats, xs: Floats, ys: Floats) -> float:
        vehicle, tuning, goal = self._briefing.vehicle, self._tuning, plan.lane * self._width
        lag = (ego[2] - plan.speed) * vehicle.speed_lag * (1.0 - self._to_come)
        along = np.abs(xs - plan.speed * self._times - lag) - vehicle.length
        across = np.abs(ys - goal - (ego[1] - goal) * self._to_come) - vehicle.width
        too_close = ((along < tuning.margin) & (across < tuning.side_margin)).any(axis=0)
        return float(self._times[too_close.argmax()]) if too_close.any() else tuning.horizon

    def _merit(self, plan: Plan, clear_for: float) -> tuple[float, float]:
        tuning, speeds = self._tuning, self._speeds
        pace = (plan.speed - speeds[0]) / (speeds[-1] - speeds[0])
        room = tuning.room_weight * clear_for / tuning.horizon
        right = tuning.right_weight * plan.lane / max(self._lanes - 1, 1)
        return min(clear_for, tuning.safe_time), pace + room + right
