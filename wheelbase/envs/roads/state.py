"""What an episode on a road keeps, and what its stages are told of the scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.envs.roads.format import (
    Barrier,
    CarEvent,
    Ego,
    Flow,
    Hesitation,
    PlacedCar,
    Request,
    RoadPlan,
    Rules,
    Waves,
)
from wheelbase.envs.roads.scenario import MAX_EVENTS, RoadScenario
from wheelbase.envs.roads.scenario import PERIOD as PERIOD
from wheelbase.envs.state import Info, State
from wheelbase.errors import InputError
from wheelbase.formats.speed_trace import read_speed_trace
from wheelbase.world.drivers import Drivers
from wheelbase.world.geometry import Box
from wheelbase.world.road import MAX_LANES
from wheelbase.world.traffic import MAX_CARS, Traffic
from wheelbase.world.vehicle import Vehicle

_USUAL_LENGTH = 5.0  # [m]


@dataclass(frozen=True)
class Event(CarEvent, Request):
    """A car's event or a driver's request, with its names looked up. A set of events is bits."""

    identity: int = 0  # of its car
    is_request: bool = False
    namesakes: int = 0  # itself among them
    awaited_by: int = 0
    waits: bool = False


@dataclass(frozen=True)
class RoadSetup:
    vehicle: Vehicle
    road: RoadPlan
    ego: Ego
    drivers: Drivers
    waves: Waves
    hesitation: Hesitation
    rules: Rules
    cars: tuple[PlacedCar, ...]
    barriers: tuple[Barrier, ...]
    flows: tuple[Flow, ...]
    events: tuple[Event, ...]
    traced: int  # the identity of the car that replays the trace, or 0
    trace: Annotated[Floats, None]  # its speed at each step
    reach: float  # [m] of gap within which a car may be sensed or touched
    car_height: float
    privileged: bool


def road_setup(scenario: RoadScenario, vehicle: Vehicle, reach: float) -> dict[str, Any]:
    """The fields of a RoadSetup that come from the scenario."""
    cars, flows = scenario.sized(scenario.cars), scenario.sized(scenario.traffic)
    traced = next((index + 1 for index, car in enumerate(cars) if car.trace), 0)
    try:
        trace = read_speed_trace(cars[traced - 1].trace, PERIOD) if traced else np.empty(0)
    except InputError as error:
        raise InputError(f"{scenario.name}: cars[{traced - 1}].trace: {error}") from None
    # Cars are sorted by their middles, so a lorry's end is nearer than its place in the order says.
    longest = max([car.length.high for car in (*cars, *flows)], default=0.0)
    return {
        "vehicle": vehicle,
        "road": scenario.road,
        "ego": scenario.ego,
        "drivers": scenario.drivers,
        "waves": scenario.waves,
        "hesitation": scenario.hesitation,
        "rules": scenario.rules,
        "cars": cars,
        "barriers": scenario.all_barriers(),
        "flows": flows,
        "events": _linked_events(scenario),
        "traced": traced,
        "trace": trace,
        "reach": reach + 0.5 * max(longest - _USUAL_LENGTH, 0.0),
    }


def _linked_events(scenario: RoadScenario) -> tuple[Event, ...]:
    events = [(identity, event) for _, identity, event in scenario.events()]

    def bits(key: str, name: str) -> int:
        found = [i for i, (_, event) in enumerate(events) if name and getattr(event, key) == name]
        return sum(1 << index for index in found)

    return tuple(
        Event(
            **vars(event),
            identity=identity,
            is_request=isinstance(event, Request),
            namesakes=bits("name", event.name) | 1 << index,
            awaited_by=bits("after", event.name),
            waits=bool(event.after),
        )
        for index, (identity, event) in enumerate(events)
    )


class DrawnEvent:
    """An event's numbers in one episode. Those that it lacks are NaN."""

    ready_at: float  # the time after which `after` and `delay` are met
    ripe_at: float  # the time at which the other conditions will have `held`, if they go on holding
    delay: float
    at_time: float
    at_gap: float
    at_station: float
    ego_at: float
    ego_below: float
    held: float
    to_speed: float
    acceleration: float
    speed_up: float
    lateral_speed: float
    cut_in: float
    stop_for: float
    to_lane: int  # or -1
    from_behind: bool  # whether its car began behind the ego


class Conduct:
    """What the rules of the road remember of the ego."""

    least_speed: float  # since it last had its headway
    right_lane: int  # that of its right side
    left_lane: int
    yet_to_pass: int  # the cars that have been wholly ahead of it, one bit for each identity
    tailgating_time: float
    hogging_time: float  # on the left of a free lane
    astride_time: float
    last_hogging: float  # the time
    last_astride: float
    dawdling_time: float
    is_offending: bool  # whether it is doing what will soon be a violation


class RoadInfo(Info):
    broken_rule: int


class RoadState(State):
    info: RoadInfo
    conduct: Conduct
    began_ahead: int  # the cars that did, one bit for each identity
    body: Box
    heading_error: float  # against the road's
    across: float  # half the body's width across the road
    lane: int
    lane_changes: int
    standing_time: float
    has_finished: bool  # in time, though it may have yet to reach the right lane
    par_time: float
    par_car: int  # the identity of the car that the ego must beat to the finish, or 0
    pace_station: float  # how far a car that keeps up with a trace has come
    pending_events: int  # one bit for each
    hesitating: int  # the cars that are, one bit for each identity
    draws_level: bool  # their present turn; else they drop back
    turn_ends: float
    nearby_count: int
    traffic: Traffic
    wave_speeds: Annotated[Floats, MAX_LANES]
    wave_ends: Annotated[Floats, MAX_LANES]  # the time at which each lane next stops or goes
    nearby: Annotated[Sequence[Box], MAX_CARS]
    events: Annotated[Sequence[DrawnEvent], MAX_EVENTS]
