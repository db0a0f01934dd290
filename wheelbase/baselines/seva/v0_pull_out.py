"""`seva` on PullOut-v0, as it was released, so that results which users stored can be repeated.

It takes its first heading for the street's, and makes one move. `pull_out` is the one to read.
"""

import math

from wheelbase.baselines.seva.driver import CLOSE_OBSTACLE, CURB_DISTANCE, Command, StreetDriver
from wheelbase.baselines.seva.echoes import WINDOW, Window
from wheelbase.baselines.seva.perception import FAR_CURB, FRONT, NEAR_CURB, REAR, Perception
from wheelbase.baselines.seva.pull_out import EXIT_ANGLE, State
from wheelbase.world.vehicle import front_swing

_LANE_DISTANCE = 3.1  # [m] from the curb to the car's side


class _EdgeWindow(Window):
    def interpret(self, level: float, bearing: float) -> tuple[float, float, float]:
        """As if the very edge of the cone answered."""
        slant = max(abs(bearing) - self.sonars.half_angle, 0.0)
        return math.copysign(slant, bearing), level * math.cos(slant), self.sonars.deviation


class ReleasedPullOut(StreetDriver):
    state: State

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.state, self._done = State.STOPPED, False
        self.seen = Perception(self.briefing.sensors["sonar"], self.unit, _EdgeWindow)
        self._curb = -0.5 * self.vehicle.width - CURB_DISTANCE * self.unit
        self._swing = front_swing(self.vehicle, 1.9 * self.unit) + 0.25 * self.unit

    def decide(self) -> Command:
        self.state = self._next_state()
        match self.state:
            case State.PREPARING:
                self._refine_curb(NEAR_CURB, tolerance=0.4)
                return self.roll(-self._to_reverse(), 0.0)
            case State.PULL_OUT:
                self._refine_curb(FAR_CURB, tolerance=0.25)
                return self.roll(math.inf, self.steer_to(EXIT_ANGLE, 1.0, 0.12 * self.radius))
            case State.RETURNING:
                return 0.7 * self.unit, self.steer_to(0.0, 1.0, 0.15 * self.radius)
        return 0.0, 0.0

    def _next_state(self) -> State:
        x, y, heading = self.seen.pose
        match self.state:
            case State.STOPPED if not self._done and self.seen.windows[FRONT].full:
                return State.PREPARING
            case State.PREPARING if self._to_reverse() < 0.03 * self.unit:
                # With too little room even so, it stays where it is.
                self._done = self._depth(FRONT) - x < self._swing - 0.25 * self.unit
                return State.STOPPED if self._done else State.PULL_OUT
            case State.PULL_OUT:
                # Where straightening out from here would leave the car's side, from the curb.
                side = y + 1.4 * self.radius * (1.0 - math.cos(heading)) - 0.5 * self.vehicle.width
                if side - self._curb > _LANE_DISTANCE * self.unit:
                    return State.RETURNING
            case State.RETURNING if heading < math.radians(1):
                self._done = True
                return State.STOPPED
        return self.state

    def _to_reverse(self) -> float:
        """Until the space ahead is enough to leave by, or V1 finds the car behind close."""
        x = self.seen.pose[0]
        wanted = self._swing - (self._depth(FRONT) - x)
        room = x - self.vehicle.rear_overhang + self._depth(REAR) - CLOSE_OBSTACLE * self.unit
        return max(min(wanted, room), 0.0)

    def _depth(self, sonar: int) -> float:
        return self.seen.windows[sonar].depth(WINDOW // 2)

    def _refine_curb(self, sonar: int, tolerance: float) -> None:
        error = -self.seen.windows[sonar].depth() - self._curb
        if abs(error) <= tolerance * self.unit:
            self._curb += 0.3 * error
