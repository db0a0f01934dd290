"""INRIA's three stages: find a space, take up a start position, and iterate sinusoidal motions."""

import math
from enum import Enum

import numpy as np

from wheelbase.baselines.seva.driver import CLOSE_OBSTACLE, SEARCH_SPEED, Command, StreetDriver
from wheelbase.baselines.seva.perception import NEAR_CURB
from wheelbase.baselines.seva.sinusoid import Motion, clearance, fit_motion
from wheelbase.world.vehicle import front_swing

_TOP_SPEED = 1.0  # v_max [m/s]
_TOLERANCE = 0.1  # [m] from the wanted distance to the curb, at which the iteration stops


class State(Enum):
    SEARCHING = "Searching"
    POSITIONING = "Positioning"
    MANOEUVRING = "Manoeuvring"
    CENTRING = "Centring"


class Inria(StreetDriver):
    state: State

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.state, self.motions = State.SEARCHING, list[Motion]()
        self._needed = self.vehicle.rear_overhang + front_swing(self.vehicle, 1.8 * self.unit)
        self._start_x = self._clock = 0.0

    def decide(self) -> Command:
        match self.state:
            case State.SEARCHING:
                self._search()
                return SEARCH_SPEED * self.unit, self.pass_the_row()
            case State.POSITIONING:
                ahead = self._start_x - self.seen.pose[0]
                if abs(ahead) < 0.04 * self.unit and abs(self.seen.speed) < 0.05 * self.unit:
                    self._begin(self._first_motion())
                steering = self.steer_to(0.0, math.copysign(1.0, ahead), 0.25 * self.radius)
                return self.roll(ahead, steering, SEARCH_SPEED)
            case State.MANOEUVRING:
                self._clock += self.briefing.period
                motion = self.motions[-1]
                if self._clock > motion.duration:
                    self.street.refine_curb(self.seen, NEAR_CURB)
                # Stop to turn the wheels before each motion, and to look after it.
                if self._clock > motion.duration + self.delay:
                    self._iterate()
                # The speed lags more than the steering, so it is asked for that much sooner.
                lead = self.vehicle.speed_lag - self.vehicle.steering_lag
                return motion.command(self._clock + lead)[0], motion.command(self._clock)[1]
        ahead = self.centre()
        steering = self.steer_to(0.0, math.copysign(1.0, ahead), 0.25 * self.radius)
        return self.roll(ahead, steering if abs(ahead) > 0.05 * self.unit else self.seen.steering)

    def _search(self) -> None:
        street = self.street
        street.survey(self.seen)
        bounded, roomy = street.end < math.inf, street.length > self._needed + 0.6 * self.unit
        if bounded and street.length < self._needed:
            street.reject()
        elif bounded or (roomy and self.settled):
            run = self._first_motion().path((0.0, 0.0, 0.0), self.vehicle.wheelbase)[-1][0]
            self._start_x, self.state = self._rearmost() - run, State.POSITIONING

    def _rearmost(self) -> float:
        """Where the first motion should leave the rear axle."""
        spare = min(0.5 * (self.street.length - self._needed), 0.6 * self.unit)
        return (self.street.start or 0.0) + self.vehicle.rear_overhang + max(spare, 0.3 * self.unit)

    def _first_motion(self) -> Motion:
        """As deep as the space is, unless the nose would then come near the car ahead."""
        street, y = self.street, self.seen.pose[1]
        side = (street.curb or 0.0) + 2.1 * self.unit
        corner = np.array([(street.start or 0.0) + street.length, side])
        for share in np.linspace(1.0, 0.5, 11):
            depth = share * (y - self.parked_y)
            motion = fit_motion(self.vehicle, math.inf, depth, -1.0, _TOP_SPEED * self.unit)
            run = motion.path((0.0, 0.0, 0.0), self.vehicle.wheelbase)[-1][0]
            path = motion.path((self._rearmost() - run, y, 0.0), self.vehicle.wheelbase)
            if clearance(self.vehicle, path, corner) > 0.1 * self.unit:
                break
        return motion

    def _iterate(self) -> None:
        """Measure the space again, and go the other way until the car is near enough the curb."""
        (x, y, _), street, vehicle = self.seen.pose, self.street, self.vehicle
        if abs(y - self.parked_y) < _TOLERANCE * self.unit:
            self.state = State.CENTRING
            return
        start, direction = street.start or 0.0, -math.copysign(1.0, self.motions[-1].speed)
        if direction > 0.0:
            room = min(start + street.length, self.seen.ahead()) - x - vehicle.front
        else:
            room = x - vehicle.rear_overhang - max(start, self.seen.behind())
        # Going forward the nose dips toward the curb, so only half of the rest is taken.
        depth = (y - self.parked_y) * (0.5 if direction > 0.0 else 1.0)
        length = room - CLOSE_OBSTACLE * self.unit
        motion = fit_motion(vehicle, length, depth, direction, _TOP_SPEED * self.unit)
        path = motion.path(self.seen.pose, vehicle.wheelbase)
        lowest = min(vehicle.outline(pose).bounds[1] for pose in path)
        if lowest < (street.curb or 0.0) + 0.1 * self.unit:
            motion = Motion(motion.duration, motion.swing_time, 0.0, motion.speed)
        self._begin(motion)

    def _begin(self, motion: Motion) -> None:
        turning = abs(motion.steering - self.seen.steering) / self.vehicle.max_steering_rate
        self.motions.append(motion)
        self.state, self._clock = State.MANOEUVRING, -turning - 3.0 * self.vehicle.steering_lag
