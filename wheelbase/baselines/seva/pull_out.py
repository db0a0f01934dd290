"""SEVA3D's pull-out automaton (section 3.6)."""

import math
from enum import Enum

from wheelbase.baselines.seva.driver import CLOSE_OBSTACLE, CURB_DISTANCE, Command, StreetDriver
from wheelbase.baselines.seva.perception import FAR_CURB, NEAR_CURB
from wheelbase.world.vehicle import front_swing

EXIT_ANGLE = math.radians(35)
_LANE_DISTANCE = 3.1  # [m] from the curb to the car's side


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
        self.street.curb = -0.5 * self.vehicle.width - CURB_DISTANCE * self.unit
        self._swing = front_swing(self.vehicle, 1.9 * self.unit) + 0.25 * self.unit

    def decide(self) -> Command:
        self.state = self._next_state()
        match self.state:
            case State.PREPARING:
                self.street.refine_curb(self.seen, NEAR_CURB)
                return self.roll(-self._to_reverse(), 0.0)
            case State.PULL_OUT:
                self.street.refine_curb(self.seen, FAR_CURB)
                return self.roll(math.inf, self.steer_to(EXIT_ANGLE, 1.0, 0.12 * self.radius))
            case State.RETURNING:
                return 0.7 * self.unit, self.steer_to(0.0, 1.0, 0.15 * self.radius)
        return 0.0, 0.0

    def _next_state(self) -> State:
        x, y, heading = self.seen.pose
        match self.state:
            case State.STOPPED if not self._done and self.seen.windows[0].full:
                return State.PREPARING
            case State.PREPARING if self._to_reverse() < 0.03 * self.unit:
                # With too little room even so, it stays where it is.
                self._done = self.seen.ahead() - x < self._swing - 0.25 * self.unit
                return State.STOPPED if self._done else State.PULL_OUT
            case State.PULL_OUT:
                # Where straightening out from here would leave the car's side, from the curb.
                side = y + 1.4 * self.radius * (1.0 - math.cos(heading)) - 0.5 * self.vehicle.width
                if side - (self.street.curb or 0.0) > _LANE_DISTANCE * self.unit:
                    return State.RETURNING
            case State.RETURNING if heading < math.radians(1):
                self._done = True
                return State.STOPPED
        return self.state

    def _to_reverse(self) -> float:
        """Until the space ahead is enough to leave by, or V1 finds the car behind close."""
        x = self.seen.pose[0]
        wanted = self._swing - (self.seen.ahead() - x)
        room = x - self.vehicle.rear_overhang - self.seen.behind() - CLOSE_OBSTACLE * self.unit
        return max(min(wanted, room), 0.0)
