"""Where everyone starts. Distances are in sights, so a scenario fits both scales."""

from enum import IntEnum

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.highway.state import LANES, LEFT, RIGHT, HighwayState, Setup
from wheelbase.world.road import lay_road
from wheelbase.world.streams import random, uniform
from wheelbase.world.traffic import Car, add_car


class Scenario(IntEnum):
    TRAFFIC = 0
    SINGLE = 1
    DOUBLE = 2
    BLOCKED = 3
    OBSTACLE = 4
    LAB = 5
    FAST_LANE = 6


@kernel
def _add(state: HighwayState, setup: Setup, sights: float, lane: int, speed: float) -> Car:
    scale = setup.scale
    length = scale.car_length * uniform(state.chance, 0.9, 1.1)
    station = sights * scale.sight
    return add_car(state.traffic, state.road, station, lane, speed, length, scale.car_width)


@kernel
def _slow_speed(state: HighwayState, setup: Setup) -> float:
    return uniform(state.chance, setup.scale.slowest, setup.scale.fastest)


@kernel
def _par_time(setup: Setup, sights: float, speed: float) -> float:
    """When a car that starts this far ahead reaches the finish: no follower can be sooner."""
    return (setup.course - sights * setup.scale.sight) / speed


@kernel
def _overtaking(state: HighwayState, setup: Setup) -> None:
    """One slow car ahead, with a second beyond it or beside it."""
    sights, speed = uniform(state.chance, 1.3, 1.6), _slow_speed(state, setup)
    _add(state, setup, sights, RIGHT, speed).keeps_lane = True
    if setup.scenario == Scenario.DOUBLE:
        # Out of sight when the first has been passed, but too near to finish returning.
        passing = (setup.scale.sonar_range + 2.0 * setup.scale.car_length) / setup.scale.sight
        closing = 1.0 - speed / setup.scale.speed_limit
        sights += passing + 1.0 + closing * uniform(state.chance, 0.3, 0.5)
        _add(state, setup, sights, RIGHT, speed).keeps_lane = True
    elif setup.scenario == Scenario.BLOCKED:
        beside = sights + uniform(state.chance, -0.3, -0.2)
        _add(state, setup, beside, LEFT, speed * uniform(state.chance, 1.08, 1.14))
    state.par_time = _par_time(setup, sights, speed)


@kernel
def _closure(state: HighwayState, setup: Setup) -> None:
    """A barrier across each lane."""
    station = setup.course * uniform(state.chance, 0.6, 0.9)
    depth, width = 0.2 * setup.scale.car_length, 0.95 * setup.scale.lane_width
    for lane in range(LANES):
        add_car(state.traffic, state.road, station, lane, 0.0, depth, width).keeps_lane = True


@kernel
def _flow(state: HighwayState, setup: Setup) -> None:
    """Slow cars ahead, and some behind: as slow, or in `fast-lane` well over the limit."""
    fast = setup.scenario == Scenario.FAST_LANE
    behind = int(setup.cars * (0.4 if fast else 0.15))
    sights = 0.0
    for _ in range(behind):
        if fast:
            sights -= uniform(state.chance, 0.9, 2.4)
            speed = setup.scale.speed_limit * uniform(state.chance, 1.2, 1.4)
        else:
            sights -= uniform(state.chance, 0.6, 1.2)
            speed = _slow_speed(state, setup)
        _add(state, setup, sights, LEFT if fast else RIGHT, speed).keeps_lane = fast

    first = sights = uniform(state.chance, 1.1, 1.5)
    total = 0.0
    for index in range(setup.cars - behind):
        lane = LEFT if index > 0 and random(state.chance) < 0.2 else RIGHT
        total += _add(state, setup, sights, lane, _slow_speed(state, setup)).speed
        sights += uniform(state.chance, 0.5, 1.5)
    state.par_time = _par_time(setup, first, total / (setup.cars - behind))


@kernel
def lay_out(state: HighwayState, setup: Setup) -> None:
    """Lay the road and place the traffic, with the ego's entry at station 0 of the right lane."""
    scale, vehicle = setup.scale, setup.vehicle
    lay_road(state.road, LANES, scale.lane_width, setup.course, setup.curvature, state.chance)
    speed = scale.speed_limit * uniform(state.chance, 0.8, 1.0)
    add_car(state.traffic, state.road, 0.0, RIGHT, speed, vehicle.length, vehicle.width)
    if setup.scenario == Scenario.TRAFFIC or setup.scenario == Scenario.FAST_LANE:
        _flow(state, setup)
    elif setup.scenario == Scenario.OBSTACLE:
        _closure(state, setup)
    else:
        _overtaking(state, setup)
