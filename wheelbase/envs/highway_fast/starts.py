"""Where the cars start: drawn as HighwayEnv draws them, or given."""

from collections.abc import Mapping

import numpy as np

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Records, fields
from wheelbase.compiled.vectors import WIDTH
from wheelbase.envs.highway_fast.drivers import THINKING_TIME
from wheelbase.envs.highway_fast.sensing import lane_from_left, y_of
from wheelbase.envs.highway_fast.state import (
    CAR_LENGTH,
    CAR_WIDTH,
    FASTEST_CAR,
    LEAST_SPACING,
    SET_SPEEDS,
    SLOWEST_CAR,
    SPACING_JITTER,
    Setup,
    SteeredTraffic,
)
from wheelbase.world.road import Road
from wheelbase.world.streams import Stream, random, uniform
from wheelbase.world.traffic import add_car

_RUN_UP = 3.0  # of its spacings, from the road's origin to where the ego's is counted from


@kernel
def _add_car(
    traffic: SteeredTraffic, road: Road, rng: Stream, after: float, spacing: float, speed: float
) -> None:
    jitter = uniform(rng, 1.0 - SPACING_JITTER, 1.0 + SPACING_JITTER)
    station = after + spacing * (LEAST_SPACING + speed) * jitter
    lane = int(road.lanes * random(rng))
    rank = add_car(traffic, road, station, lane, speed, CAR_LENGTH, CAR_WIDTH)
    traffic.rank[rank] = rank
    traffic.cos[rank] = 1.0
    traffic.exponent[rank] = uniform(rng, 3.5, 4.5)
    traffic.timer[rank] = THINKING_TIME * random(rng)


@kernel
def draw_cars(traffic: SteeredTraffic, setup: Setup, rng: Stream) -> None:
    """The ego, and then each car ahead of the last."""
    speed = SET_SPEEDS[1]
    run_up = _RUN_UP * setup.ego_spacing * (LEAST_SPACING + speed)
    _add_car(traffic, setup.road, rng, run_up, setup.ego_spacing, speed)
    for last in range(setup.cars):
        speed = uniform(rng, SLOWEST_CAR, FASTEST_CAR)
        _add_car(traffic, setup.road, rng, traffic.station[last], setup.spacing, speed)
    for spare in range(traffic.count, traffic.count + -traffic.count % WIDTH):
        traffic.desired_speed[spare] = SLOWEST_CAR  # as IDM divides by it


def place_cars(state: Records, road: Road, cars: Mapping[str, Floats]) -> None:
    """Put these cars into an array of one state, in place of its own. The first is the ego.

    They come as the columns of `observation="state"`, with no absent rows.
    """
    state["pushed"] = state["wrecked"] = state["outcome"] = state["traffic"] = 0
    traffic, count = fields(state)[0].traffic, len(cars["ahead"])
    order = np.argsort(cars["ahead"], kind="stable")
    lanes = [lane_from_left(road, round(lane)) for lane in cars["target_lane"][order]]
    by_rank = {
        "identity": order,
        "station": cars["ahead"][order],
        "offset": y_of(road, 0.0) - cars["right"][order],
        "lane": lanes,
        "heading": -cars["heading"][order],
        "cos": np.cos(cars["heading"][order]),
        "sin": -np.sin(cars["heading"][order]),
        **{name: cars[name][order] for name in ("speed", "desired_speed", "exponent")},
    }
    traffic.desired_speed[count:] = SLOWEST_CAR
    for name, values in by_rank.items():
        traffic[name][:count] = values
    traffic.station[count] = np.inf
    traffic.rank[order] = np.arange(count)
    traffic.timer[:count] = cars["timer"]
    traffic.count, traffic.ego = count, traffic.rank[0]
