"""The start states of Highway-v0's shipped scenarios, to the last bit as they were released.

Their files say much the same, and take over once a user changes the start. Distances here are in
sights, which are ranges of the camera, so that they fit both scales.
"""

from enum import IntEnum

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.highway.state import HighwayState, ReleasedStart, Setup
from wheelbase.envs.roads.placing import add_barrier, add_driver, add_ego
from wheelbase.envs.roads.scenario import RoadScenario
from wheelbase.world.ranges import Range, draw
from wheelbase.world.streams import random, uniform
from wheelbase.world.traffic import Role

_RIGHT, _LEFT = 0, 1


class _Kind(IntEnum):
    NONE = 0
    TRAFFIC = 1
    FAST_LANE = 2
    SINGLE = LAB = 3
    DOUBLE = 4
    BLOCKED = 5
    OBSTACLE = 6


def released_start(name: str, scenario: RoadScenario, preset: str) -> ReleasedStart:
    behind = sum(round(flow.count.low) for flow in scenario.traffic if flow.gap.high < 0.0)
    return ReleasedStart(
        kind=_Kind[name.upper().replace("-", "_") or "NONE"],
        slow_speed=Range(0.12, 0.2) if preset == "robot" else Range(13.0, 18.0),
        car_width=scenario.sizes.width.low,
        behind=behind,
        ahead=sum(round(flow.count.low) for flow in scenario.traffic) - behind,
    )


@kernel
def _add(state: HighwayState, setup: Setup, sights: float, lane: int, speed: float) -> int:
    length = setup.scale.car_length * uniform(state.world_rng, 0.9, 1.1)
    station, width = sights * setup.scale.sight, setup.released.car_width
    return add_driver(state, setup, state.road, station, lane, speed, length, width)


@kernel
def _overtaking(state: HighwayState, setup: Setup) -> None:
    """One slow car ahead, with a second beyond it or beside it."""
    rng, traffic, scale, kind = state.world_rng, state.traffic, setup.scale, setup.released.kind
    sights = uniform(rng, 1.3, 1.6)
    speed = draw(rng, setup.released.slow_speed)
    traffic.keeps_lane[_add(state, setup, sights, _RIGHT, speed)] = True
    if kind == _Kind.DOUBLE:
        # Out of sight when the first has been passed, but too near to finish returning.
        passing = (scale.sonar_range + 2.0 * scale.car_length) / scale.sight
        sights += passing + 1.0 + (1.0 - speed / scale.speed) * uniform(rng, 0.3, 0.5)
        traffic.keeps_lane[_add(state, setup, sights, _RIGHT, speed)] = True
    elif kind == _Kind.BLOCKED:
        sights += uniform(rng, -0.3, -0.2)
        _add(state, setup, sights, _LEFT, speed * uniform(rng, 1.08, 1.14))
    for rank in range(1, traffic.count):
        traffic.role[rank] = Role.IDM.value


@kernel
def _flow(state: HighwayState, setup: Setup) -> None:
    """Slow cars ahead, and some behind: as slow, or well over the limit."""
    rng, released, sights = state.world_rng, setup.released, 0.0
    for _ in range(released.behind):
        if released.kind == _Kind.FAST_LANE:
            sights -= uniform(rng, 0.9, 2.4)
            speed = setup.scale.speed * uniform(rng, 1.2, 1.4)
            state.traffic.keeps_lane[_add(state, setup, sights, _LEFT, speed)] = True
        else:
            sights -= uniform(rng, 0.6, 1.2)
            _add(state, setup, sights, _RIGHT, draw(rng, released.slow_speed))
    sights = uniform(rng, 1.1, 1.5)
    for index in range(released.ahead):
        lane = _LEFT if index > 0 and random(rng) < 0.2 else _RIGHT
        _add(state, setup, sights, lane, draw(rng, released.slow_speed))
        sights += uniform(rng, 0.5, 1.5)


@kernel
def place_as_released(state: HighwayState, setup: Setup) -> None:
    rng, road, kind = state.world_rng, state.road, setup.released.kind
    add_ego(state, setup, road, _RIGHT, setup.scale.speed * uniform(rng, 0.8, 1.0))
    if kind == _Kind.TRAFFIC or kind == _Kind.FAST_LANE:
        _flow(state, setup)
    elif kind == _Kind.OBSTACLE:
        station = setup.road.length * uniform(rng, 0.6, 0.9)
        for lane in range(road.lanes):
            add_barrier(state, road, station, lane, 0.2 * setup.scale.car_length)
    else:
        _overtaking(state, setup)
    play = 0.1 * (road.lane_width - setup.vehicle.width)
    state.ego.y += uniform(rng, -play, play)
    state.ego.heading = uniform(rng, -0.005, 0.005)
