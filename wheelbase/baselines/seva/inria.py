"""INRIA's three stages: find a space, take up a start position, and iterate sinusoidal motions."""

import dataclasses
import math
from enum import Enum

import numpy as np

from wheelbase.baselines.seva.driver import ARRIVED, SEARCH_SPEED, Command
from wheelbase.baselines.seva.perception import FAR_CURB, NEAR_CURB, SIDE
from wheelbase.baselines.seva.searching import Searcher
from wheelbase.baselines.seva.sinusoid import Motion, clearance, curb_side, fit_motion
from wheelbase.baselines.seva.street import Gap
from wheelbase.world.vehicle import front_swing

# In metres and m/s, for a car 1.8 m wide.
_TOP_SPEED = 1.0  # v_max
_TOLERANCE = 0.08  # from the wanted distance to the curb, at which the iteration stops
_END_MARGIN = 0.2  # from the cars, at which a motion ends
_NOSE_MARGIN = 0.18  # from the car ahead, in the first motion
_CURB_MARGIN = 0.1
_FARTHEST = 1.3  # from the curb that the first motion may end, or the rest would take too long


class State(Enum):
    SEARCHING = "Searching"
    POSITIONING = "Positioning"
    MANOEUVRING = "Manoeuvring"
    CENTRING = "Centring"


class Inria(Searcher):
    state: State

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.state, self.motions = State.SEARCHING, list[Motion]()
        self._start_x = self._clock = 0.0
        self._trims: list[float] = []  # for each half of the present motion that has begun

    def decide(self) -> Command:
        if self.state is State.SEARCHING or self.gap is None:
            return self._search()
        if self.state is State.POSITIONING:
            return self._position(self.gap)
        if self.state is State.MANOEUVRING:
            return self._manoeuvre(self.gap)
        if abs(self.to_the_middle(self.gap)) < 2.0 * ARRIVED * self.unit:
            return 0.0, 0.0
        return self.centre(self.gap)

    def shortest(self, gap: Gap) -> float:
        nose = front_swing(self.vehicle, max(self.depth(gap) - _FARTHEST * self.unit, 0.0))
        length = max(self.vehicle.rear_overhang + nose, self.vehicle.length + self.unit)
        return length + (_END_MARGIN + _NOSE_MARGIN) * self.unit

    def _search(self) -> Command:
        self.look_for_a_gap()
        if self.gap is not None and self.is_confirmed(self.gap):
            self._start_x = self.first_motion(self.gap)[1]
            self.state = State.POSITIONING
        speed, steering = self.pass_the_row()
        return speed if self.seen.windows[SIDE].full else 0.0, steering

    def _position(self, gap: Gap) -> Command:
        x = self.seen.pose[0]
        if abs(self._start_x - x) < ARRIVED * self.unit:
            motion, self._start_x = self.first_motion(gap)  # from where the car now truly is
            if abs(self._start_x - x) < 2.0 * ARRIVED * self.unit:
                self._begin(motion)
        ahead = self._start_x - x
        steering = self.steer_to(0.0, math.copysign(1.0, ahead), 0.25 * self.radius)
        return self.roll(ahead, self.seen.steering, SEARCH_SPEED)[0], steering

    def _rear_limit(self, gap: Gap) -> float:
        """The tail may swing across a break in the curb, if the room is needed."""
        roomy = gap.ahead - self.shortest(gap) - 1.2 * self.unit
        return max(gap.behind, min(gap.start, roomy))

    def first_motion(self, gap: Gap) -> tuple[Motion, float]:
        """As deep as the space is, unless the nose would then near the car ahead. And its start."""
        vehicle, (_, y, heading), limit = self.vehicle, self.seen.pose, self._rear_limit(gap)
        corner = np.array([min(gap.ahead, gap.end + vehicle.length), gap.ahead_side])
        spare = corner[0] - limit - self.shortest(gap) - 1.0 * self.unit
        behind = _END_MARGIN * self.unit + min(max(0.5 * spare, 0.0), 0.4 * self.unit)
        for short in np.arange(0.0, 1.5, 0.05) * self.unit:
            depth = y - self.parked_y - short
            motion = fit_motion(vehicle, math.inf, depth, -1.0, _TOP_SPEED * self.unit)
            path = np.array(motion.path((0.0, y, 0.0), vehicle.wheelbase))
            path[:, 0] += limit + behind + vehicle.rear_overhang - path[-1, 0]
            if clearance(vehicle, path, corner) > _NOSE_MARGIN * self.unit:
                break
        # Starting askew is like having driven some of the first arc already.
        return motion, float(path[0, 0] - self.radius * math.sin(heading))

    def _manoeuvre(self, gap: Gap) -> Command:
        self._clock += self.briefing.period
        self.refine_curb()
        if self._clock > self.motions[-1].duration + self.delay:
            self.iterate(gap)
        motion = self.motions[-1]
        # The speed lags more than the steering, so it is asked for that much sooner.
        ahead = self._clock + self.vehicle.speed_lag - self.vehicle.steering_lag
        speed = motion.command(ahead)[0]
        if motion.steering:
            speed *= self.trim(motion, ahead)
        direction = math.copysign(1.0, motion.speed)
        obstacle = self.seen.ahead() if direction > 0.0 else self.seen.behind()
        room = self.room(direction, obstacle) + _END_MARGIN * self.unit
        if abs(self.seen.pose[2]) < 0.2 and room < abs(self.seen.speed) * self.delay:
            speed = 0.0  # the space is shorter than it was measured to be
        return speed, motion.command(self._clock)[1]

    def trim(self, motion: Motion, t: float) -> float:
        """A factor on each half's speed, so that it ends at the planned heading and then at 0."""
        half = int(t > 0.5 * motion.duration)
        if t > 0.0 and len(self._trims) <= half:
            path = motion.path((0.0, 0.0, 0.0), self.vehicle.wheelbase)
            planned = path[len(path) // 2][2]
            turning = self.seen.speed * math.sin(self.seen.steering) / self.vehicle.wheelbase
            share = (self.seen.pose[2] + turning * self.delay) / planned
            self._trims.append(min(max(share if half else 1.0 - share, 0.7), 1.2))
        return self._trims[-1] if self._trims else 1.0

    def refine_curb(self) -> None:
        """From V2 and V3, while they are nearly square to it."""
        for sonar in (FAR_CURB, NEAR_CURB):
            found = self.seen.curb(sonar, self.curb, 0.2 * self.unit)
            if found is not None and abs(self.seen.windows[sonar].latest.bearing) < 0.3:
                self.street.curb = self.curb + 0.1 * (found - self.curb)

    def iterate(self, gap: Gap) -> None:
        """Measure the space again, and go the other way until the car is near enough the curb."""
        (x, y, _), vehicle = self.seen.pose, self.vehicle
        if abs(y - self.parked_y) < _TOLERANCE * self.unit:
            self.state = State.CENTRING
            return
        start, end = max(self._rear_limit(gap), self.seen.behind()), self.free_stretch(gap)[1]
        direction = -math.copysign(1.0, self.motions[-1].speed)
        room = end - x - vehicle.front if direction > 0.0 else x - vehicle.rear_overhang - start
        length, top = room - _END_MARGIN * self.unit, _TOP_SPEED * self.unit
        # Going forward the nose dips toward the curb, so that motion may have to be gentler.
        for share in (1.0, 0.75, 0.5, 0.25):
            motion = fit_motion(vehicle, length, y - self.parked_y, direction, top, share)
            path = np.array(motion.path(self.seen.pose, vehicle.wheelbase))
            if curb_side(vehicle, path) > self.curb + _CURB_MARGIN * self.unit:
                break
        else:
            motion = dataclasses.replace(motion, steering=0.0)
        self._begin(motion)

    def _begin(self, motion: Motion) -> None:
        """The clock starts below zero, which gives the wheels time to turn."""
        turning = abs(motion.steering - self.seen.steering) / self.vehicle.max_steering_rate
        self.motions.append(motion)
        self.state, self._clock = State.MANOEUVRING, -turning - self.vehicle.steering_lag
        self._trims = []
