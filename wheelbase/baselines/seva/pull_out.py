"""SEVA3D's pull-out automaton (section 3.6)."""

import math
from enum import Enum

from wheelbase.baselines.seva.driver import (
    ARRIVED,
    SEARCH_SPEED,
    WIDEST_CAR,
    Command,
    StreetDriver,
)
from wheelbase.baselines.seva.perception import FRONT, NEAR_CURB
from wheelbase.baselines.seva.street import Street

EXIT_ANGLE = math.radians(35)
_PARALLEL = math.radians(1)
# In metres, for a car 1.8 m wide.
_UNSEEN_CURB = 0.4  # from the car's side, if it is beyond V3's reach
_NOSE_MARGIN = 0.12  # from its corner
_TAIL_MARGIN = 0.1  # from the curb
_LEAST_MOVE = 0.08
_ASTRAY, _RUN_UP = 0.06, 9.0  # off the lane at the queue, and how far to back up then
_LEAST_DRIVE, _MOST_DRIVE = 8.0, 47.0  # along the street, in looking for the curb again


class State(Enum):
    STOPPED = "Stopped"
    PREPARING = "Preparing pull out"
    PULL_OUT = "Pull out"
    RETURNING = "Returning"


class SevaPullOut(StreetDriver):
    state: State

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.state, self._done = State.STOPPED, False
        curb = -0.5 * self.vehicle.width - _UNSEEN_CURB * self.unit
        self.street = Street(self.seen, self.unit, curb)
        self._behind, self._ahead = -math.inf, math.inf  # the x of the cars
        self._moves = 0  # forward, so far
        self._is_clear = False
        self._approaches, self._back_to = 1, math.inf  # to the queue; the x to begin the next from

    def decide(self) -> Command:
        if self._approaches == 1:  # a later one passes the same cars again
            self.street.survey()
        if self.state is State.STOPPED and self._moves == 0:
            self._guess_the_curb()
        if self._moves == 0:  # once the car turns, V0 and V1 lose them
            self._behind, self._ahead = self.seen.behind(), self.seen.ahead()
        self.state = self._next_state()
        match self.state:
            case State.PREPARING:
                return self.roll(-self.to_reverse(), self._reverse_steering(), 0.5)
            case State.PULL_OUT if self._is_clear:
                angle = max(EXIT_ANGLE, self.clearing_angle())
                return self.roll(math.inf, self.steer_to(angle, 1.0, 0.12 * self.radius))
            case State.PULL_OUT:
                return self.roll(self.room(1.0, self._ahead), self.lock, 0.5)
            case State.RETURNING if self.seen.pose[0] > self._back_to:
                return self.roll(-math.inf, self.steer_to(0.0, -1.0, 0.3 * self.radius))
            case State.RETURNING:
                self._back_to = math.inf
                top = SEARCH_SPEED if self.seen.pose[2] < 0.1 else 0.7
                speed, _ = self.roll(self._to_drive(), self.seen.steering, top)
                return speed, self._keep_to_the_lane()
        return 0.0, 0.0

    def _next_state(self) -> State:
        (_, y, heading), arrived = self.seen.pose, ARRIVED * self.unit
        match self.state:
            case State.STOPPED if not self._done and self.seen.windows[FRONT].full:
                return State.PREPARING
            case State.PREPARING if self.to_reverse() < arrived:
                self._moves += 1
                self._is_clear = self._shortfall() < 2.0 * arrived
                # With no room to move either way, it stays where it is.
                room = self.room(1.0, self._ahead)
                self._done = not self._is_clear and room < _LEAST_MOVE * self.unit
                return State.STOPPED if self._done else State.PULL_OUT
            case State.PULL_OUT if not self._is_clear:
                if self.room(1.0, self._ahead) < arrived:
                    return self.try_again()
            case State.PULL_OUT:
                # Where straightening out from here would leave the rear axle.
                if y + 1.5 * self.radius * (1.0 - math.cos(heading)) > self._lane_y:
                    return State.RETURNING
            case State.RETURNING if self._to_drive() < 2.0 * arrived and self._back_to == math.inf:
                if self._needs_another_approach():
                    self._approaches += 1
                    self._back_to = self.seen.pose[0] - _RUN_UP * self.unit
                    return self.state
                self._done = True
                return State.STOPPED
        return self.state

    def _needs_another_approach(self) -> bool:
        """The curb may show too late for the car to move over before the queue."""
        _, y, heading = self.seen.pose
        is_astray = abs(y - self._lane_y) > _ASTRAY * self.unit or abs(heading) > 0.7 * _PARALLEL
        return is_astray and "queue_gap" in self.briefing.priors and self._approaches < 3

    def _guess_the_curb(self) -> None:
        """V3 gives a first place for it, even from too near to measure it well."""
        found = self.seen.curb(NEAR_CURB, self._curb, 0.3 * self.unit)
        if found is not None:
            self.street.curb = found

    def try_again(self) -> State:
        """One move was not enough."""
        return State.PREPARING

    @property
    def _curb(self) -> float:
        return self.street.curb or 0.0

    @property
    def _lane_y(self) -> float:
        nearest, farthest = self.briefing.priors["curb_distance"]
        return float(self._curb + 0.5 * (nearest + farthest + self.vehicle.width))

    def _shortfall(self) -> float:
        """How much further off the car ahead must be, for the nose to clear it at full lock."""
        (x, y, heading), vehicle = self.seen.pose, self.vehicle
        centre_x = x - self.radius * math.sin(heading)
        centre_y = y + self.radius * math.cos(heading)
        nose = math.hypot(self.radius + 0.5 * vehicle.width, vehicle.front)
        nose += (_NOSE_MARGIN + 2.0 * ARRIVED) * self.unit
        aside = min(max(centre_y - self._curb - WIDEST_CAR * self.unit, 0.0), nose)
        return centre_x + math.sqrt(nose**2 - aside**2) - self._ahead

    def _reverse_steering(self) -> float:
        """Straight at first, but not toward the curb. Later moves go on turning the car out."""
        return -self.lock if self._moves else max(self.steer_to(0.0, -1.0, 0.3 * self.radius), 0.0)

    def to_reverse(self) -> float:
        """Until the space ahead is enough to leave by, or V1 finds the car behind close."""
        distance = min(self._shortfall(), self.room(-1.0, self._behind))
        return max(min(distance, self._tail_room()) if self._moves else distance, 0.0)

    def _tail_room(self) -> float:
        """How far it can reverse at full right lock, before the tail is close to the curb."""
        (_, y, heading), vehicle = self.seen.pose, self.vehicle
        cos, sin = math.cos(heading), math.sin(heading)
        tail = y - vehicle.rear_overhang * sin - 0.5 * vehicle.width * cos - self._curb
        sinking = max(sin, 0.0) + vehicle.rear_overhang / self.radius
        return (tail - _TAIL_MARGIN * self.unit) / sinking

    def _keep_to_the_lane(self) -> float:
        """Just short of the queue there is no room to move over, so it only straightens."""
        if self.seen.ahead() - self.seen.pose[0] - self.vehicle.front < 3.2 * self.unit:
            return self.steer_to(0.0, 1.0, 0.2 * self.radius)
        return self.follow(self._lane_y)

    def _to_drive(self) -> float:
        """To the queue, if the rules speak of one. If not, until V2 shows it to run true."""
        x, y, heading = self.seen.pose
        if "queue_gap" in self.briefing.priors:
            nearest, farthest = self.briefing.priors["queue_gap"]
            return float(self.seen.ahead() - x - self.vehicle.front - 0.5 * (nearest + farthest))
        runs_true = abs(heading) < _PARALLEL and abs(y - self._lane_y) < 0.08 * self.unit
        if runs_true and self.street.curb_seen_to > _LEAST_DRIVE * self.unit:
            return 0.0
        return _MOST_DRIVE * self.unit - x
