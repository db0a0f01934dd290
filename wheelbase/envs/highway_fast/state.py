"""What a HighwayFast episode keeps, and the constants that it runs on."""

from dataclasses import dataclass
from typing import Annotated

from wheelbase.compiled.records import Bytes, Floats
from wheelbase.envs.state import Info, State
from wheelbase.world.drivers import Drivers
from wheelbase.world.geometry import Box
from wheelbase.world.road import Road
from wheelbase.world.traffic import PLACES, Traffic

LANE_WIDTH, CAR_LENGTH, CAR_WIDTH = 4.0, 5.0, 2.0  # [m]
TOP_SPEED = 40.0  # [m/s]
SET_SPEEDS = (20.0, 25.0, 30.0)  # [m/s]
# At the start, a car's spacing is a share of this length plus a second's driving.
LEAST_SPACING, SPACING_JITTER = 12.0, 0.1  # [m], and the share by which it varies
SLOWEST_CAR, FASTEST_CAR = 21.0, 24.0  # [m/s] of the other cars
SEEN_ROWS, STATE_ROWS = 5, 24  # of the two observations, with the ego's


@dataclass(frozen=True)
class Weights:
    """Of the reward's terms, once it is normalised."""

    base: float
    collision: float
    right_lane: float
    high_speed: float


@dataclass(frozen=True)
class Setup:
    tick: float  # [s]
    ticks: int  # in a step
    steps: int  # in an episode
    cars: int
    spacing: float  # of the other cars at the start, as a share
    ego_spacing: float
    privileged: bool
    slow: float  # [m/s] that earn none of the reward for speed
    fast: float  # and all of it
    weights: Weights
    drivers: Drivers
    road: Road


class SteeredTraffic(Traffic):
    """Cars that steer for the middle of their `lane`. Their own middle is in their `other_lane`."""

    heading: Annotated[Floats, PLACES]
    cos: Annotated[Floats, PLACES]
    sin: Annotated[Floats, PLACES]
    exponent: Annotated[Floats, PLACES]  # IDM's
    urge: Annotated[Floats, PLACES]  # IDM's first term, within a tick
    crashed: Annotated[Bytes, PLACES]
    # These go by identity, not by rank.
    rank: Annotated[Bytes, PLACES]
    timer: Annotated[Floats, PLACES]  # [s] since its driver last thought of changing lanes


class Crash:
    """Written when a crash is foreseen, and read only after that. Rows go by identity."""

    push: Annotated[Floats, PLACES, 2]  # [m] along and across the road, in the next tick
    contact: Annotated[Floats, PLACES, 4]  # station, offset, heading and speed at the first touch


class Action:
    manoeuvre: float


class Readings:
    presence: Annotated[Floats, STATE_ROWS]
    x: Annotated[Floats, STATE_ROWS]
    y: Annotated[Floats, STATE_ROWS]
    vx: Annotated[Floats, STATE_ROWS]
    vy: Annotated[Floats, STATE_ROWS]
    ahead: Annotated[Floats, STATE_ROWS]
    right: Annotated[Floats, STATE_ROWS]
    speed: Annotated[Floats, STATE_ROWS]
    heading: Annotated[Floats, STATE_ROWS]
    target_lane: Annotated[Floats, STATE_ROWS]
    desired_speed: Annotated[Floats, STATE_ROWS]
    exponent: Annotated[Floats, STATE_ROWS]
    timer: Annotated[Floats, STATE_ROWS]


class Rewards:
    """HighwayEnv's `info["rewards"]`: each from 0 to 1, before its weight."""

    collision_reward: float
    right_lane_reward: float
    high_speed_reward: float
    on_road_reward: float


class FastInfo(Info):
    reward_base: float
    reward_collision: float
    reward_right_lane: float
    reward_high_speed: float
    speed: float
    mean_speed: float
    action: int
    crashed: bool
    time_is_up: bool
    rewards: Rewards


class FastState(State):
    """The ego is one of the traffic, and moves as the rest do. The loop's own `ego` stands idle."""

    action: Action
    info: FastInfo
    pushed: int  # the cars that are about to crash, one bit for each identity
    wrecked: int  # and those that have
    body: Box
    other_body: Box
    traffic: SteeredTraffic
    readings: Readings
    crash: Crash
