"""HANS as an agent: perception, then behaviour, then actuation."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wheelbase.baselines.hans import control
from wheelbase.baselines.hans.behaviours import Behaviour, Situation, next_behaviour
from wheelbase.baselines.hans.free_space import FreeSpace
from wheelbase.baselines.hans.fusion import LEFT, RIGHT, LaneGrid
from wheelbase.baselines.hans.grid import SonarGrid
from wheelbase.baselines.hans.tuning import Tuning
from wheelbase.briefing import Briefing, Vector
from wheelbase.errors import InputError
from wheelbase.sensors.sonar import Sonars
from wheelbase.world.scene import Overlay, Shape
from wheelbase.world.vehicle import roll


class Hans:
    """Keyword arguments replace fields of the Tuning."""

    observations = ("sensors", "camera")

    def __init__(self, briefing: Briefing, **tuning: Any) -> None:
        self._briefing, self._changes = briefing, tuning
        self.reset()

    def _read_briefing(self) -> None:
        briefing = self._briefing
        self.tuning = dataclasses.replace(Tuning.for_briefing(briefing), **self._changes)
        self._vehicle = briefing.vehicle
        self._lanes: int = briefing.priors.get("lanes", 2)
        if briefing.observation == "camera" and self._lanes != 2:
            raise InputError(f"hans's camera pipeline reads two lanes, not {self._lanes}.")
        self._sonars: Sonars = briefing.sensors["sonar"]
        self._lane_width: float = briefing.priors["lane_width"]
        self._speed_limit: float = briefing.priors["speed_limit"]

        forward = np.array([max(mount.cos_yaw, 0.0) ** 8 for mount in self._sonars.mounts])
        ahead, around = self.tuning.emergency_ahead, self.tuning.emergency_around
        self.thresholds = around + (ahead - around) * forward
        self.free_space = FreeSpace(
            self._sonars, self.tuning.sonar_zones, self._vehicle.centre, self.tuning.stretch
        )
        self._open_road = self.free_space.reach(1.0, 0.0)

    def reset(self, seed: int | None = None) -> None:
        self._read_briefing()
        tuning, edges = self.tuning, self._briefing.sensors["camera"].zone_edges
        self.sonar_grid = SonarGrid(self._sonars, tuning.sonar_zones, tuning.sonar_window)
        self.lane_grid = LaneGrid(
            self._sonars, edges, self._vehicle.front, self._lane_width, tuning.vote_memory
        )
        self.behaviour = Behaviour.NORMAL
        self.gaps = [math.inf, math.inf]
        self._offset = self._reference = -0.5 * self._lane_width
        self._heading = self._right_clear_for = 0.0
        self._right_lane: int | None = None
        self.camera = None
        if self._briefing.observation == "camera":
            from wheelbase.baselines.hans.vision.pipeline import RoadCamera  # it loads OpenCV

            self.camera = RoadCamera(self._briefing)

    def act(self, observation: Vector) -> Vector:
        seen = self._briefing.layout.decode(observation)
        if self.camera is not None:
            seen |= self.camera.see(seen["image"], self._offset, self._heading)
        self._perceive(self._on_two_lanes(seen))
        self.behaviour = next_behaviour(self.behaviour, self._situation())
        return self._briefing.actions.encode(
            speed=self._speed(seen["speed"]), steering=self._steering()
        )

    def overlay(self) -> Overlay:
        gaps = ("clear" if gap == math.inf else f"{gap:.1f} m" for gap in self.gaps)
        labels = dict(zip(("right lane", "left lane"), gaps, strict=True))
        polygon = Shape("polygon", self.free_space.vertices(), (90, 220, 140))
        return Overlay({"behaviour": self.behaviour.value, **labels}, [polygon])

    def _on_two_lanes(self, seen: dict[str, Any]) -> dict[str, Any]:
        """The paper's road has two. On a wider one, HANS keeps to its own lane and the next."""
        if self._right_lane is None and seen["lane_found"] > 0.5:
            own = math.floor(seen["offset"] / self._lane_width + 0.5 * self._lanes)
            self._right_lane = max(min(own, self._lanes - 2), 0)
        right = self._right_lane or 0
        vehicles = seen["vehicles"][right : right + 2]
        if self._lanes == 1:  # a left lane that is always taken
            vehicles = np.vstack([vehicles[0], np.eye(1, vehicles.shape[1])])
        line_between = (right + 1 - 0.5 * self._lanes) * self._lane_width
        return seen | {"offset": seen["offset"] - line_between, "vehicles": vehicles}

    def _perceive(self, seen: Mapping[str, Any]) -> None:
        tuning, period = self.tuning, self._briefing.period
        if seen["lane_found"] > 0.5:
            self._offset, self._heading = seen["offset"], seen["heading"]
        else:
            rolled, wheelbase = seen["speed"] * period, self._vehicle.wheelbase
            _, self._offset, self._heading = roll(
                0.0, self._offset, self._heading, rolled, seen["steering"], wheelbase
            )
        self.sonar_grid.update(seen["sonar"])
        self.free_space.update(self.sonar_grid.winners)
        self.lane_grid.update(seen["vehicles"], self.sonar_grid, self._offset, self._heading)
        for lane, gap in enumerate(self.gaps):
            needed = tuning.votes_to_detect if gap == math.inf else tuning.votes_to_keep
            self.gaps[lane] = self.lane_grid.gap(lane, needed)
        clear = self.gaps[RIGHT] == math.inf and not self.lane_grid.beside[RIGHT]
        self._right_clear_for = self._right_clear_for + period if clear else 0.0

    def _situation(self) -> Situation:
        left_taken = self.lane_grid.beside[LEFT] or self.gaps[LEFT] < self.gaps[RIGHT]
        freer = self.gaps[LEFT] >= self.gaps[RIGHT] + self.tuning.passing_room
        return Situation(
            danger=bool((self.sonar_grid.ranges < self.thresholds).any()),
            vehicle_ahead=self.gaps[RIGHT] < math.inf,
            left_clear=freer and not left_taken,
            left_taken=left_taken,
            right_clear=self._right_clear_for >= self.tuning.return_delay,
            in_left_lane=self._offset > 0.0,
            centred_right=abs(self._offset / self._lane_width + 0.5) < 0.05,
        )

    def _steering(self) -> float:
        tuning = self.tuning
        if self.behaviour is Behaviour.EMERGENCY:
            target = self._offset
        else:
            target = (0.5 if self.behaviour is Behaviour.OVERTAKE else -0.5) * self._lane_width
        clearance = 0.5 * self._vehicle.width + tuning.side_margin
        to_left = max(self.free_space.reach(0.0, 1.0) - clearance, 0.0)
        to_right = max(self.free_space.reach(0.0, -1.0) - clearance, 0.0)
        target = min(max(target, self._offset - to_right), self._offset + to_left)

        self._reference = control.prefilter(
            self._reference, target, self._briefing.period, tuning.prefilter_time
        )
        error = control.lookahead_error(
            self._offset, self._heading, tuning.lookahead, self._reference
        )
        return control.steering_angle(error, tuning.amplitude, tuning.gain)

    def _speed(self, speed: float) -> float:
        """As fast as allows a stop short of what is ahead. The sensors give no vehicle's speed."""
        if self.behaviour is Behaviour.EMERGENCY:
            return 0.0
        tuning, half_width = self.tuning, 0.5 * self._vehicle.width
        nose = self._offset + self._vehicle.front * math.sin(self._heading)
        overtaking = self.behaviour is Behaviour.OVERTAKE
        gap = min(
            self.gaps[RIGHT] if nose < half_width or not overtaking else math.inf,
            self.gaps[LEFT] if nose > -half_width or overtaking else math.inf,
        )
        if (reach := self.free_space.reach(1.0, 0.0)) < self._open_road:
            gap = min(gap, reach - 0.5 * self._vehicle.length)
        room = gap - tuning.standstill_gap
        safe = control.stopping_speed(room, tuning.braking, tuning.reaction)
        if safe >= speed:
            return min(safe, self._speed_limit)
        # The gap falls a whole zone at a time, so a small excess is shed gently.
        urgency = min(0.3 + (speed - safe) / (0.25 * self._speed_limit), 1.0) if safe else 1.0
        return speed - urgency * (speed - safe)
