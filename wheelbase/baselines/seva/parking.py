"""SEVA3D's parking automaton (section 3.5)."""

import math
from enum import Enum

from wheelbase.baselines.seva.driver import CLOSE_OBSTACLE, SEARCH_SPEED, Command, StreetDriver
from wheelbase.baselines.seva.perception import FAR_CURB, NEAR_CURB
from wheelbase.world.vehicle import front_swing

ENTRY_ANGLE = math.radians(40)  # the steepest that the car turns in
_MARGIN = 0.25  # [m] at each end of a space, beyond what the manoeuvre sweeps


class State(Enum):
    STOPPED = "Stopped"
    SEARCHING = "Searching"
    POSITIONING_OUTSIDE = "Positioning outside"
    ENTERING = "Entering"
    POSITIONING_INSIDE = "Positioning inside"
    ALIGNING = "Aligning"


class SevaParking(StreetDriver):
    state: State

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.state, self._parked, self._parallel = State.STOPPED, False, False
        self._swing = front_swing(self.vehicle, 1.8 * self.unit)
        self._needed = self.vehicle.rear_overhang + self._swing + _MARGIN * self.unit
        self._turn_in = math.inf  # the x at which the wheels go to the right

    def decide(self) -> Command:
        if self.state in (State.SEARCHING, State.POSITIONING_OUTSIDE):
            self.street.survey(self.seen)
        self.state = self._next_state()
        x, _, heading = self.seen.pose
        match self.state:
            case State.SEARCHING:
                return SEARCH_SPEED * self.unit, self.pass_the_row()
            case State.POSITIONING_OUTSIDE:
                ahead = self._entry_x() - x if self._ready() else math.inf
                return self.roll(ahead, self.pass_the_row(), SEARCH_SPEED)[0], self.pass_the_row()
            case State.ENTERING:
                return self._enter()
            case State.POSITIONING_INSIDE:
                return self.roll(-heading * self.radius - 0.1 * self.unit, self.lock)
            case State.ALIGNING:
                return self._align()
        return 0.0, 0.0

    def _next_state(self) -> State:
        street, seen, unit = self.street, self.seen, self.unit
        x, _, heading = seen.pose
        match self.state:
            case State.STOPPED if not self._parked:
                return State.SEARCHING
            case State.SEARCHING if street.passing_gap:
                return State.POSITIONING_OUTSIDE
            case State.POSITIONING_OUTSIDE if self._too_small():
                street.reject()
                return State.SEARCHING
            case State.POSITIONING_OUTSIDE if self._ready() and x > self._entry_x() - 0.05 * unit:
                self._turn_in = self._entry_x()
                return State.ENTERING
            case State.ENTERING if self._to_the_curb() < 0.015 * unit:
                return State.POSITIONING_INSIDE
            case State.POSITIONING_INSIDE:
                curb = heading < math.radians(8) and street.refine_curb(seen, NEAR_CURB)
                if curb or self._close_behind() or heading < 0.0:
                    return State.ALIGNING
            case State.ALIGNING if self._parallel and abs(self.centre()) < 0.08 * unit:
                self._parked = True
                return State.STOPPED
        return self.state

    def _too_small(self) -> bool:
        street = self.street
        if street.start is None:
            return not street.passing_gap
        return street.end - street.start < self._needed

    def _ready(self) -> bool:
        """Whether the space is known to be long enough, and the car well placed to enter it."""
        return self.street.length >= self._needed and (self.settled or self.street.end < math.inf)

    def _entry_x(self) -> float:
        """Where the rear axle must be for two arcs and a straight to end in the space."""
        street, (x, y, heading) = self.street, self.seen.pose
        shift = y - self.parked_y + self.radius * (1.0 - math.cos(heading))
        shift = max(shift, 0.01 * self.unit)  # a pupil may have driven the car to the curb
        angle = min(ENTRY_ANGLE, math.acos(max(1.0 - 0.5 * shift / self.radius, -1.0)))
        straight = (shift - 2.0 * self.radius * (1.0 - math.cos(angle))) / math.sin(angle)
        run = self.radius * (2.0 * math.sin(angle) - math.sin(heading)) + straight * math.cos(angle)
        earliest = (street.start or 0.0) + self.vehicle.rear_overhang
        latest = (street.start or 0.0) + street.length - self._swing
        if street.end < math.inf:
            return run + 0.5 * (earliest + latest)
        return max(run + earliest + 2.0 * _MARGIN * self.unit, min(x, run + latest))

    def _enter(self) -> Command:
        """Reverse with the wheels to the right, and straight once steep enough."""
        x, _, heading = self.seen.pose
        if x > self._turn_in + 0.06 * self.unit:  # it drove on to be sure of the curb
            return self.roll(self._turn_in - x, self.steer_to(0.0, -1.0, self.radius))
        if heading > 0.5 * ENTRY_ANGLE:
            self.street.refine_curb(self.seen, FAR_CURB)
        steering = self.steer_to(ENTRY_ANGLE, -1.0, reach=0.12 * self.radius)
        return self.roll(-self._to_the_curb() / max(math.sin(heading), 0.3), steering)

    def _to_the_curb(self) -> float:
        """How much nearer V2 must find the curb, for full left lock to end beside it."""
        _, y, heading = self.seen.pose
        return y - self.radius * (1.0 - math.cos(heading)) - self.parked_y

    def _close_behind(self) -> bool:
        bumper = self.seen.pose[0] - self.vehicle.rear_overhang
        return bumper - self.seen.behind() < CLOSE_OBSTACLE * self.unit

    def _align(self) -> Command:
        """Finish straightening while there is room behind, then move to the middle."""
        heading, reach = self.seen.pose[2], 0.06 * self.radius
        self._parallel |= heading < math.radians(1) or self._close_behind()
        if not self._parallel:
            return -0.3 * self.unit, self.steer_to(0.0, -1.0, reach)
        ahead = self.centre()
        speed = min(max(ahead / 0.8, -0.5 * self.unit), 0.5 * self.unit)
        return speed, self.steer_to(0.0, math.copysign(1.0, ahead), 2.0 * reach)
