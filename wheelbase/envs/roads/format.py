"""The keys of a road scenario. A station is a distance along the road from where the ego starts."""

import math
from dataclasses import MISSING, dataclass
from enum import IntEnum

from wheelbase.world.ranges import UNSET, Range, exactly, setting
from wheelbase.world.road import MAX_LANES
from wheelbase.world.traffic import MAX_CARS

FARTHEST = 20_000.0  # [m]
FASTEST = 45.0  # [m/s]
_LONGEST_TIME = 100_000.0  # [s]
_TOP_LANE = MAX_LANES - 1


@dataclass(frozen=True)
class Stretch:
    start: float = setting(MISSING, 0.0, FARTHEST, "The station at which it begins.")
    end: float = setting(MISSING, 0.0, FARTHEST, "The station at which it ends.")


@dataclass(frozen=True)
class Limit(Stretch):
    speed: float = setting(MISSING, 0.01, FASTEST, "[m/s].")


@dataclass(frozen=True)
class RoadPlan:
    lanes: int = setting(2, 1, MAX_LANES, "Lane 0 is the rightmost.")
    lane_width: float = setting(3.6, 0.3, 6.0, "[m].")
    shoulder: float = setting(0.5, 0.0, 5.0, "[m] from the outer lines to the verge or the rail.")
    length: float = setting(900.0, 5.0, FARTHEST, "[m] to the finish.")
    curvature: float = setting(
        0.0, 0.0, 0.01, "Of the tightest curve [1/m]. No curve is tighter than 12 / length."
    )
    speed_limit: float = setting(25.0, 0.05, FASTEST, "[m/s].")
    limits: tuple[Limit, ...] = setting((), meaning="Stretches with a lower limit.")
    solid: tuple[Stretch, ...] = setting(
        (), meaning="Stretches on which the ego may cross no line."
    )
    right_lane_ends: float = setting(math.inf, 1.0, FARTHEST, "Where, at a barrier.")
    left_lane_ends: float = setting(math.inf, 1.0, FARTHEST, "Where, at a barrier.")
    no_gnss: tuple[Stretch, ...] = setting((), meaning="TrafficJam: stretches with no fix.")
    zone_end: float = setting(math.inf, 5.0, FARTHEST, "TrafficJam: where automation must end.")

    @property
    def finish(self) -> float:
        """A driver who has taken over drives on a little past the end of the zone."""
        return self.length if self.zone_end == math.inf else max(self.length, self.zone_end + 10.0)

    @property
    def barrier_depth(self) -> float:
        return 0.25 * self.lane_width


@dataclass(frozen=True)
class Ego:
    lane: Range = setting(exactly(0), 0, _TOP_LANE)
    speed: Range = setting(exactly(0.0), 0.0, FASTEST, "[m/s].")
    offset: Range = setting(exactly(0.0), -3.0, 3.0, "[m] left of its lane's middle.")
    heading: Range = setting(exactly(0.0), -0.2, 0.2, "[rad] left of the road's.")
    preferred_speed: Range = setting(
        UNSET, 0.0, FASTEST, "TrafficJam: the driver's [m/s], up to the limit."
    )


@dataclass(frozen=True)
class Sizes:
    length: Range = setting(UNSET, 0.1, 20.0, "[m]. That of `[sizes]`, if left out.")
    width: Range = setting(UNSET, 0.1, 3.0, "[m]. That of `[sizes]`, if left out.")


@dataclass(frozen=True)
class Trigger:
    """An event happens once: after the first step at which all of its conditions hold."""

    name: str = setting("", meaning="For `after`. Of events with one name, only the first happens.")
    after: str = setting("", meaning="An event that must have happened in an earlier step.")
    delay: Range = setting(exactly(0.0), 0.0, _LONGEST_TIME, "[s] that have passed since that.")
    at_time: Range = setting(exactly(0.0), 0.0, _LONGEST_TIME, "[s] since the start.")
    at_gap: Range = setting(
        UNSET, -FARTHEST, FARTHEST, "The car's `gap` has fallen to this; risen, if it began behind."
    )
    at_station: Range = setting(UNSET, -FARTHEST, FARTHEST, "The car has reached this station.")
    ego_at: Range = setting(UNSET, 0.0, FARTHEST, "The ego has reached this station.")
    ego_below: Range = setting(UNSET, 0.0, FASTEST, "The ego is slower than this [m/s].")
    passed: bool = setting(False, meaning="The ego's middle is ahead of the car's.")
    held: Range = setting(exactly(0.0), 0.0, _LONGEST_TIME, "[s] for which all this has held.")
    chance: Range = setting(exactly(1.0), 0.0, 1.0, "That an episode has the event at all.")


@dataclass(frozen=True)
class CarEvent(Trigger):
    to_speed: Range = setting(UNSET, 0.0, FASTEST, "Go to this speed [m/s].")
    acceleration: Range = setting(
        UNSET, 0.01, 15.0, "Do so at this rate [m/s²], up or down, whatever is ahead."
    )
    resume: bool = setting(False, meaning="Go back to the speed before the last `to_speed`.")
    speed_up: Range = setting(UNSET, 0.0, 1.0, "From now on, want ever more speed [m/s²].")
    to_lane: Range = setting(
        UNSET,
        0,
        _TOP_LANE,
        "Move to this lane, whoever is in it, once any earlier change has ended.",
    )
    lateral_speed: Range = setting(
        UNSET, 0.01, 5.0, "Do so at this rate [m/s], not over `drivers.change_length`."
    )
    cut_in: Range = setting(
        UNSET, 0.01, 5.0, "Push in ahead of the ego, with at most this much time [s] to spare."
    )


@dataclass(frozen=True)
class Request(Trigger):
    car: str = setting("", meaning="The car that `at_gap`, `at_station` and `passed` speak of.")
    to_lane: Range = setting(UNSET, 0, _TOP_LANE, "Set the blinker for this lane.")
    to_speed: Range = setting(UNSET, 0.0, FASTEST, "Prefer this speed [m/s].")
    stop_for: Range = setting(UNSET, 0.1, _LONGEST_TIME, "Hold STOP for this long [s].")
    take_over: bool = setting(False, meaning="Take the wheel.")


class Driver(IntEnum):
    IDM = 0
    STEADY = 1
    HESITANT = 2


@dataclass(frozen=True)
class PlacedCar(Sizes):
    name: str = setting("", meaning="For a request's `car`.")
    lane: Range = setting(exactly(0), 0, _TOP_LANE)
    gap: Range = setting(
        UNSET, -FARTHEST, FARTHEST, "[m] from the ego, bumper to bumper. Negative is behind."
    )
    station: Range = setting(UNSET, -FARTHEST, FARTHEST, "Of its middle, in place of `gap`.")
    speed: Range = setting(exactly(0.0), 0.0, FASTEST, "[m/s].")
    desired_speed: Range = setting(UNSET, 0.0, FASTEST, "[m/s]. Its `speed`, if left out.")
    driver: Driver = setting(
        Driver.IDM,
        meaning="`idm` keeps its distance. `steady` holds its desired speed, come what may. "
        "`hesitant` draws level with the ego and drops back, over and over. It drives as `idm` "
        "while it is wholly ahead of the ego, and for good after a `to_speed`.",
    )
    changes_lanes: bool = setting(False, meaning="Whether an `idm` driver overtakes by itself.")
    trace: str = setting("", meaning="A CSV of `t` and `speed` to replay, until it ends.")
    events: tuple[CarEvent, ...] = setting((), meaning="What it does, and when.")


@dataclass(frozen=True)
class Barrier:
    station: Range = setting(MISSING, -FARTHEST, FARTHEST, "Of its middle.")
    lane: Range = setting(UNSET, 0, _TOP_LANE, "All of them, if left out.")


@dataclass(frozen=True, kw_only=True)
class Flow(Sizes):
    count: Range = setting(MISSING, 0, MAX_CARS, "How many cars.")
    speed: Range = setting(MISSING, 0.0, FASTEST, "[m/s] of each.")
    desired_speed: Range = setting(UNSET, 0.0, FASTEST, "[m/s]. Its `speed`, if left out.")
    lane: Range = setting(UNSET, 0, _TOP_LANE, "Of each. Any, if left out.")
    gap: Range = setting(
        exactly(50.0), -FARTHEST, FARTHEST, "[m] to the first. If negative, they all are behind."
    )
    spacing: Range = setting(
        Range(30.0, 90.0), 0.0, 2000.0, "[m] to the next one's middle; more, if that is unsafe."
    )
    group: Range = setting(UNSET, 1, MAX_CARS, "How many drive together, if they come in groups.")
    group_spacing: Range = setting(
        Range(150.0, 250.0), 0.0, 2000.0, "In place of `spacing`, from one group to the next."
    )
    changes_lanes: bool = setting(True, meaning="Whether they overtake and keep right.")


@dataclass(frozen=True)
class Waves:
    """The foremost car of the traffic in each lane stops and goes."""

    speed: Range = setting(
        UNSET,
        0.01,
        FASTEST,
        "[m/s] at which each lane's foremost car of the `traffic` goes, if it is to stop and go.",
    )
    going: Range = setting(Range(12.0, 25.0), 0.1, _LONGEST_TIME, "[s] for which it goes.")
    standing: Range = setting(Range(7.0, 14.0), 0.1, _LONGEST_TIME, "[s] for which it stops.")
    first: Range = setting(Range(2.0, 10.0), 0.0, _LONGEST_TIME, "[s] until its first stop.")


@dataclass(frozen=True)
class Hesitation:
    """The turns of a `hesitant` driver."""

    beside: Range = setting(
        Range(1.0, 20.0), 0.1, _LONGEST_TIME, "[s] for which a `hesitant` driver draws level."
    )
    behind: Range = setting(
        Range(2.5, 4.0), 0.1, _LONGEST_TIME, "[s] for which it then drops back by three lengths."
    )


class Goal(IntEnum):
    FINISH = 0
    STOP = 1


class Par(IntEnum):
    NONE = 0
    LEADER = 1
    LAST = 2
    TRAFFIC = 3


@dataclass(frozen=True)
class Rules:
    goal: Goal = setting(
        Goal.FINISH,
        meaning="`finish`, or `stop`: stand 1 s before a barrier. Finishing is then a violation.",
    )
    stopping_zone: float = setting(30.0, 0.1, 500.0, "[m] before that barrier, or the zone's end.")
    standing_speed: float = setting(0.1, 1e-4, 1.0, "[m/s] below which the ego stands.")
    par: Par = setting(
        Par.NONE,
        meaning="Finish ahead of the `leader` or the `last` car, and sooner than it would at its "
        "first speed; or sooner than the leader would at the mean speed of the `traffic` ahead; "
        "or `none`. The leader is the nearest car ahead in the ego's lane, or else in any lane. "
        "With no car ahead, there is no par.",
    )
    time: float = setting(math.inf, 0.1, _LONGEST_TIME, "[s] within which to finish.")
    mean_speed: float = setting(0.0, 0.0, FASTEST, "The least [m/s] from the start to the finish.")
    lane_changes: int = setting(0, 0, 100, "The least that the ego must have made by then.")
    passes: int = setting(0, 0, MAX_CARS, "How many cars that began ahead must by then be behind.")
    end_right: bool = setting(
        False, meaning="Past the finish, the episode goes on until the ego is in the right lane."
    )
    keep_up: float = setting(60.0, 0.0, FARTHEST, "[m] that it may lag when a `trace` ends.")
    speeding: float = setting(math.inf, 0.0, 100.0, "[m/s] over the limit that is a violation.")
    headway: float = setting(0.0, 0.0, 10.0, "The least time [s] to the car ahead.")
    grace: float = setting(
        2.0, 0.0, 100.0, "[s] of a shorter headway that are a violation, if it makes no room."
    )
    closing: float = setting(
        math.inf, 0.0, 100.0, "[m/s] of closing on that car, above which braking is no excuse."
    )
    keep_right: float = setting(
        math.inf, 0.1, 1000.0, "[s] on the left of a free lane that are a violation."
    )
    free_ahead: float = setting(70.0, 0.0, 2000.0, "[m] ahead with no car, for a lane to be free.")
    free_behind: float = setting(15.0, 0.0, 2000.0, "[m] behind with no car, for the same.")
    astride: float = setting(math.inf, 0.1, 1000.0, "[s] astride a line that are a violation.")
    pass_right_below: float = setting(
        math.inf, 0.0, FASTEST, "Only a car slower than this [m/s] may be passed on its right."
    )
    least_pace: float = setting(
        0.0, 0.0, 1.0, "The share of the limit to make, with no car within `free_ahead`."
    )
    dawdling: float = setting(10.0, 0.1, 1000.0, "[s] below that pace that are a violation.")
    cut_in: float = setting(
        0.0, 0.0, 10.0, "The least time [s] to leave the car behind, on moving to the right."
    )
    blind_spot: float = setting(
        0.0, 0.0, 500.0, "The least gap [m] to the car behind, on moving to the left."
    )
    stop_within: float = setting(
        10.0, 0.1, 1000.0, "TrafficJam: [s] of driving on under STOP that are a violation."
    )
