"""HANS as an agent: perception, then behaviour, then actuation."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from wheelbase.baselines.hans import control
from wheelbase.baselines.hans.behaviours import Behaviour, Situation, next_behaviour
from wheelbase.baselines.hans.free_space import FreeSpace
from wheelbase.baselines.hans.fusion import LaneGrid
from wheelbase.baselines.hans.grid import SonarGrid
from wheelbase.baselines.hans.lanes import LanePair
from wheelbase.baselines.hans.tuning import Tuning
from wheelbase.briefing import Briefing, Vector
from wheelbase.errors import InputError
from wheelbase.sensors.sonar import Sonars
from wheelbase.world.scene import Overlay, Shape
from wheelbase.world.vehicle import roll


class Hans:
    """Keyword arguments replace fields of the Tuning."""

    observations = ("sensors", "camera")
    is_continuous = True
    picture_size = (320, 240)  # for which its vision is tuned

    def __init__(self, briefing: Briefing, **tuning: Any) -> None:
        self._briefing, self._changes = briefing, tuning
        self.reset()

    def _read_briefing(self) -> None:
        briefing, priors = self._briefing, self._briefing.priors
        self.tuning = dataclasses.replace(Tuning.for_briefing(briefing), **self._changes)
        self._vehicle = briefing.vehicle
        if briefing.observation == "camera" and priors["lanes"] != 2:
            raise InputError(f"hans's camera pipeline reads two lanes, not {priors['lanes']}.")
        self._sonars: Sonars = briefing.sensors["sonar"]
        self._speed_limit: float = priors["speed_limit"]
        self._may_pass_on_the_right = priors["rules"]["pass_right_below"] == math.inf

        forward = np.array([max(mount.cos_yaw, 0.0) ** 8 for mount in self._sonars.mounts])
        ahead, around = self.tuning.emergency_ahead, self.tuning.emergency_around
        self.thresholds = around + (ahead - around) * forward
        self.free_space = FreeSpace(
            self._sonars, self.tuning.sonar_zones, self._vehicle.centre, self.tuning.stretch
        )
        self._open_road = self.free_space.reach(1.0, 0.0)

    def reset(self, seed: int | None = None) -> None:
        self._read_briefing()
        tuning = self.tuning
        self.sonar_grid = SonarGrid(self._sonars, tuning.sonar_zones, tuning.sonar_window)
        self.lane_grid = LaneGrid(self._briefing, tuning)
        self.lanes = LanePair(self._briefing)
        self.behaviour = Behaviour.NORMAL
        self._offset = self._reference = self.lanes.middle(0)
        self._heading = self._right_clear_for = self._passing_speed = 0.0
        self._has_seen_the_lane = False
        self.camera = None
        if self._briefing.observation == "camera":
            from wheelbase.baselines.hans.vision.pipeline import RoadCamera  # it loads OpenCV

            self.camera = RoadCamera(self._briefing)

    def act(self, observation: Vector) -> Vector:
        seen = self._briefing.layout.decode(observation)
        if self.camera is not None:
            seen |= self.camera.see(seen["image"], self._offset, self._heading)
        self._perceive(seen)
        self._shift_lanes()
        self.behaviour = next_behaviour(self.behaviour, self._situation())
        return self._briefing.actions.encode(
            speed=self._speed(seen["speed"]), steering=self._steering(seen["speed"])
        )

    def overlay(self) -> Overlay:
        labels = {"behaviour": self.behaviour.value}
        for name, gap in (("right lane", self._right_gap), ("left lane", self._left_gap)):
            labels[name] = "clear" if gap == math.inf else f"{gap:.1f} m"
        return Overlay(labels, [Shape("polygon", self.free_space.vertices(), (90, 220, 140))])

    @property
    def _right_gap(self) -> float:
        return self.lane_grid.gaps[self.lanes.right]

    @property
    def _left_gap(self) -> float:
        return self.lane_grid.gaps[self.lanes.left] if self.lanes.has_left else math.inf

    def _perceive(self, seen: Mapping[str, Any]) -> None:
        period = self._briefing.period
        if seen["lane_found"] > 0.5:
            self._offset, self._heading = seen["offset"], seen["heading"]
            if not self._has_seen_the_lane:
                self.lanes.right = self.lanes.lane_at(self._offset)
                self._reference = self.lanes.middle(self.lanes.right)
                self._has_seen_the_lane = True
        else:
            rolled, wheelbase = seen["speed"] * period, self._vehicle.wheelbase
            _, self._offset, self._heading = roll(
                0.0, self._offset, self._heading, rolled, seen["steering"], wheelbase
            )
        self.sonar_grid.update(seen["sonar"])
        self.free_space.update(self.sonar_grid.winners)
        self.lane_grid.update(seen["vehicles"], self.sonar_grid, self._offset, self._heading)
        is_clear = self._is_clear(self.lanes.right)
        self._right_clear_for = self._right_clear_for + period if is_clear else 0.0

    def _is_clear(self, lane: int) -> bool:
        return self.lane_grid.gaps[lane] == math.inf and not self.lane_grid.beside[lane]

    def _shift_lanes(self) -> None:
        """On a wide road, a lane is the left one of a pair until a vehicle in it must be passed."""
        lanes = self.lanes
        is_following_freely = self.behaviour is Behaviour.FOLLOW and self._is_clear(lanes.right - 1)
        if (self.behaviour is Behaviour.NORMAL or is_following_freely) and lanes.shift_right():
            self.behaviour, self._right_clear_for = Behaviour.OVERTAKE, 0.0
        elif self.behaviour is Behaviour.OVERTAKE and lanes.is_centred(self._offset, lanes.left):
            must_pass = self._left_gap < math.inf and self._right_clear_for == 0.0
            if (must_pass or lanes.right_ends) and lanes.shift_left():
                self.behaviour = Behaviour.FOLLOW

    def _situation(self) -> Situation:
        lanes, right_gap, left_gap = self.lanes, self._right_gap, self._left_gap
        left_taken = not lanes.has_left or self.lane_grid.beside[lanes.left]
        if lanes.right_ends:  # the lane must be left, so any safe gap will do
            left_taken = left_taken or left_gap < self.tuning.passing_room
            left_clear = not left_taken
        else:
            left_taken = left_taken or left_gap < right_gap
            left_clear = not left_taken and left_gap >= right_gap + self.tuning.passing_room
        return Situation(
            danger=bool(np.count_nonzero(self.sonar_grid.ranges < self.thresholds)),
            vehicle_ahead=right_gap < math.inf or lanes.right_ends,
            slower_on_the_left=self._gap_on_the_left() < math.inf,
            left_clear=left_clear,
            left_taken=left_taken,
            right_clear=self._right_clear_for >= self.tuning.return_delay and not lanes.right_ends,
            in_left_lane=self._offset > lanes.line,
            centred_right=lanes.is_centred(self._offset, lanes.right),
        )

    def _wanted_offset(self) -> float:
        if self.behaviour is Behaviour.EMERGENCY:
            return self._offset
        return self.lanes.middle(self.lanes.left if self._is_overtaking else self.lanes.right)

    def _within_free_space(self, offset: float) -> float:
        clearance = 0.5 * self._vehicle.width + self.tuning.side_margin
        leftmost = self._offset + self.free_space.reach(0.0, 1.0) - clearance
        rightmost = self._offset - self.free_space.reach(0.0, -1.0) + clearance
        return self.lanes.on_the_road(min(max(offset, rightmost), leftmost))

    def _steering(self, speed: float) -> float:
        tuning, target = self.tuning, self._within_free_space(self._wanted_offset())
        self._reference = control.prefilter(
            self._reference, target, self._briefing.period, tuning.prefilter_time
        )
        # A slower car looks less far ahead, so that a change of lane takes about as long.
        pace = min(max(speed / tuning.full_speed, tuning.least_pace), 1.0)
        lookahead, gain = tuning.lookahead * pace, tuning.gain / pace**2
        error = control.lookahead_error(self._offset, self._heading, lookahead, self._reference)
        return control.steering_angle(error, tuning.amplitude, gain)

    @property
    def _is_overtaking(self) -> bool:
        return self.behaviour is Behaviour.OVERTAKE

    def _speed(self, speed: float) -> float:
        """What the behaviour asks for, as far as the free space allows."""
        wanted, gap = self._speed_limit, self._gap_in_free_space()
        match self.behaviour:
            case Behaviour.EMERGENCY:
                return 0.0
            case Behaviour.FOLLOW | Behaviour.OVERTAKE:
                gap = min(gap, self._gap_in_the_way(), self._gap_on_the_left())
                self._passing_speed = speed
            case Behaviour.RETURN:  # it gains no speed while it moves toward a lane half seen
                gap = min(gap, self._gap_in_the_way(), self._gap_on_the_left())
                wanted = max(self._passing_speed, 0.5 * self._speed_limit)
        room = gap - self.tuning.standstill_gap
        safe = control.stopping_speed(room, self.tuning.braking, self.tuning.reaction)
        return min(wanted, control.eased_speed(speed, safe, self._speed_limit))

    def _gap_in_free_space(self) -> float:
        reach = self.free_space.reach(1.0, 0.0)
        return reach - 0.5 * self._vehicle.length if reach < self._open_road else math.inf

    def _gap_in_the_way(self) -> float:
        """To the nearest vehicle in the lane that it wants, or that its nose is still in."""
        half_width = 0.5 * self._vehicle.width
        nose = self._offset + self._vehicle.front * math.sin(self._heading) - self.lanes.line
        if self._is_overtaking:
            return min(self._left_gap, self._right_gap if nose < half_width else math.inf)
        heeds_left = nose > -half_width and self.lanes.has_left
        is_nearing = heeds_left and self.lane_grid.nearing[self.lanes.left]
        return min(self._right_gap, self._left_gap if is_nearing else math.inf)

    def _gap_on_the_left(self) -> float:
        """To the nearest slower vehicle that it may not pass on the right."""
        if self._may_pass_on_the_right:
            return math.inf
        grid, lanes = self.lane_grid, self.lanes
        first = lanes.left + 1 if self._is_overtaking else lanes.left
        gaps = [grid.gaps[lane] for lane in range(first, len(grid.gaps)) if grid.nearing[lane]]
        return min(gaps, default=math.inf) + self.tuning.standstill_gap
