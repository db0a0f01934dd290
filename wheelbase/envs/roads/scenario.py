"""A road scenario, and the checks that keep every episode drawn from it sound."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, TypeVar

from wheelbase.envs.roads.format import (
    Barrier,
    CarEvent,
    Driver,
    Ego,
    Flow,
    Goal,
    Hesitation,
    Par,
    PlacedCar,
    Request,
    RoadPlan,
    Rules,
    Sizes,
    Trigger,
    Waves,
)
from wheelbase.envs.scenario import Scenario
from wheelbase.errors import InputError, unknown
from wheelbase.world.drivers import Drivers
from wheelbase.world.ranges import Range, exactly, setting
from wheelbase.world.traffic import MAX_CARS
from wheelbase.world.vehicle import Vehicle

PERIOD = 0.1  # [s] of a step
MAX_EVENTS = 32  # with the requests
Sized = TypeVar("Sized", bound=Sizes)


class _Place(NamedTuple):
    """Where something may be at the start."""

    key: str
    lanes: Range
    stations: Range  # that its body may cover


@dataclass(frozen=True)
class RoadScenario(Scenario):
    file_keys: ClassVar[tuple[str, ...]] = ("trace",)

    road: RoadPlan = RoadPlan()
    ego: Ego = Ego()
    cars: tuple[PlacedCar, ...] = setting((), meaning="Cars that are placed one by one.")
    barriers: tuple[Barrier, ...] = setting((), meaning="Each closes a lane, or the road.")
    traffic: tuple[Flow, ...] = setting((), meaning="Rows of cars, which keep clear of all else.")
    sizes: Sizes = Sizes(length=Range(4.05, 4.95), width=exactly(1.8))
    drivers: Drivers = Drivers()
    waves: Waves = Waves()
    hesitation: Hesitation = Hesitation()
    requests: tuple[Request, ...] = setting((), meaning="TrafficJam: what the ego's driver asks.")
    rules: Rules = Rules()

    def sized(self, cars: Sequence[Sized]) -> tuple[Sized, ...]:
        """With the scenario's sizes where they have none of their own."""
        length, width = self.sizes.length, self.sizes.width
        return tuple(
            replace(car, length=car.length or length, width=car.width or width) for car in cars
        )

    def all_barriers(self) -> tuple[Barrier, ...]:
        """With those at the ends of lanes."""
        road = self.road
        ends = ((0, road.right_lane_ends), (road.lanes - 1, road.left_lane_ends))
        return self.barriers + tuple(
            Barrier(exactly(end - 0.5 * road.barrier_depth), exactly(lane))
            for lane, end in ends
            if end < math.inf
        )

    def events(self) -> Iterator[tuple[str, int, CarEvent | Request]]:
        """Each event's key, the identity of its car or else 0, and the event."""
        for index, car in enumerate(self.cars):
            for number, event in enumerate(car.events):
                yield f"cars[{index}].events[{number}]", index + 1, event
        identities = {car.name: index + 1 for index, car in enumerate(self.cars) if car.name}
        for index, request in enumerate(self.requests):
            if request.car and request.car not in identities:
                raise unknown(f"car in requests[{index}].car:", request.car, identities)
            yield f"requests[{index}]", identities.get(request.car, 0), request

    def check(self, vehicle: Vehicle) -> None:
        self._check_road()
        self._check_counts()
        self._check_lanes()
        self._check_cars()
        self._check_overlaps(vehicle)
        self._check_speeds(vehicle)
        self._check_events()

    def _check_road(self) -> None:
        road = self.road
        for key in ("limits", "solid", "no_gnss"):
            for index, stretch in enumerate(getattr(road, key)):
                if stretch.start >= stretch.end:
                    raise InputError(f"road.{key}[{index}] must end after its start.")
        for index, limit in enumerate(road.limits):
            if limit.speed > road.speed_limit:
                raise InputError(f"road.limits[{index}].speed is above road.speed_limit.")
        ending = [key for key in ("right", "left") if getattr(road, f"{key}_lane_ends") < math.inf]
        if len(ending) >= road.lanes:
            raise InputError(f"With road.{ending[-1]}_lane_ends, no lane would be left.")
        if road.length < road.zone_end < math.inf:
            raise InputError("road.zone_end lies beyond road.length.")
        ahead = [
            b for b in self.all_barriers() if 0 < b.station.low <= b.station.high < road.length
        ]
        if self.rules.goal == Goal.STOP and not ahead:
            raise InputError('rules.goal = "stop" needs one of the [[barriers]] before the finish.')
        limits = [road.speed_limit, *(limit.speed for limit in road.limits if limit.start == 0.0)]
        if self.ego.speed.high > min(limits) + self.rules.speeding:
            raise InputError(f"ego.speed = {self.ego.speed} breaks the speed limit from the start.")

    def _check_counts(self) -> None:
        barriers = sum(1 if barrier.lane else self.road.lanes for barrier in self.all_barriers())
        flowing = sum(round(flow.count.high) for flow in self.traffic)
        if len(self.cars) + barriers + flowing > MAX_CARS:
            raise InputError(
                f"There are too many cars: {len(self.cars)} in cars, up to {flowing} in traffic "
                f"and {barriers} barriers. The limit is {MAX_CARS} in all."
            )
        if self.rules.passes > len(self.cars) + flowing:
            raise InputError(f"rules.passes = {self.rules.passes}, and there are fewer cars.")
        if (events := len(list(self.events()))) > MAX_EVENTS:
            raise InputError(f"There are {events} events and requests. The limit is {MAX_EVENTS}.")

    def _check_lanes(self) -> None:
        named = [("ego.lane", self.ego.lane)]
        for key in ("cars", "barriers", "traffic"):
            named += [(f"{key}[{i}].lane", item.lane) for i, item in enumerate(getattr(self, key))]
        named += [(f"{key}.to_lane", event.to_lane) for key, _, event in self.events()]
        for key, lane in named:
            if lane and lane.high >= self.road.lanes:
                raise InputError(
                    f"{key} = {lane} names a missing lane: road.lanes = {self.road.lanes}, "
                    "and the rightmost is lane 0."
                )

    def _check_cars(self) -> None:
        for key in ("cars", "traffic"):
            for index, car in enumerate(self.sized(getattr(self, key))):
                if car.width.high >= self.road.lane_width:
                    raise InputError(f"{key}[{index}].width = {car.width} does not fit its lane.")
        for index, car in enumerate(self.cars):
            if bool(car.gap) == bool(car.station):
                raise InputError(f"cars[{index}] needs a gap or a station, and not both.")
            if car.changes_lanes and car.driver != Driver.IDM:
                raise InputError(f'cars[{index}].changes_lanes needs driver = "idm".')
            if car.driver == Driver.HESITANT and (car.trace or not car.desired_speed):
                raise InputError(
                    f"cars[{index}] is hesitant, so it needs no trace, and a desired_speed at "
                    "which it can catch up with the ego."
                )
            if car.name and car.name in [other.name for other in self.cars[:index]]:
                raise InputError(f"cars[{index}].name = {car.name!r} is taken.")
            if car.trace:
                self._check_trace(f"cars[{index}].trace", car)

    def _check_trace(self, key: str, car: PlacedCar) -> None:
        if sum(bool(other.trace) for other in self.cars) > 1:
            raise InputError(f"{key}: only one car may replay a trace.")
        told = any(event.to_speed or event.resume or event.speed_up for event in car.events)
        if told or car.speed.high or car.desired_speed:
            raise InputError(f"{key} sets the car's speed, so leave out its other speeds.")
        rules = self.rules
        is_timed = rules.par != Par.NONE or rules.time < math.inf or rules.mean_speed
        if rules.goal == Goal.STOP or is_timed:
            raise InputError(
                f"{key} ends the episode, which rules.keep_up then judges. Leave out rules.goal, "
                'rules.time and rules.mean_speed, and set rules.par = "none".'
            )

    def _check_overlaps(self, vehicle: Vehicle) -> None:
        road, ego = self.road, self.ego
        if vehicle.width > 0.75 * road.lane_width:
            raise InputError(
                f"vehicle.width={vehicle.width:g} is out of range: it may fill at most three "
                f"quarters of road.lane_width = {road.lane_width:g}."
            )
        askew = max(-ego.heading.low, ego.heading.high)
        reach = max(-ego.offset.low, ego.offset.high) + 0.5 * vehicle.width + askew * vehicle.front
        if reach > 0.5 * road.lane_width:
            raise InputError(
                f"With ego.offset = {ego.offset} and ego.heading = {ego.heading}, a vehicle "
                f"{vehicle.width:g} m wide may start outside its lane of {road.lane_width:g} m."
            )
        for one, other in itertools.combinations(self._places(vehicle), 2):
            if one.lanes.overlaps(other.lanes) and one.stations.overlaps(other.stations):
                raise InputError(
                    f"{other.key} may overlap {one.key} at the start. They may share a lane, and "
                    f"cover the stations {other.stations} and {one.stations}."
                )

    def _check_speeds(self, vehicle: Vehicle) -> None:
        """Collisions are looked for once a step, so nothing may pass through the ego within one."""
        ego_speed = min(max(self.road.speed_limit, self.ego.speed.high), vehicle.max_speed)
        for key in ("cars", "traffic"):
            for index, car in enumerate(self.sized(getattr(self, key))):
                told = [event.to_speed for event in getattr(car, "events", ())]
                speeds = [car.speed, car.desired_speed, self.waves.speed, *told]
                fastest = max(ego_speed, *(speed.high for speed in speeds if speed))
                if fastest * PERIOD > vehicle.length + car.length.low:
                    raise InputError(
                        f"{key}[{index}].length = {car.length} is so short that, at "
                        f"{fastest:g} m/s, it could pass through the ego within one step."
                    )

    def _places(self, vehicle: Vehicle) -> Iterator[_Place]:
        road, half = self.road, 0.5 * vehicle.length
        yield _Place("the ego", self.ego.lane, Range(-half, half))
        for side, lane in (("right", 0), ("left", road.lanes - 1)):
            if (end := getattr(road, f"{side}_lane_ends")) < math.inf:
                closed = Range(end - road.barrier_depth, math.inf)
                yield _Place(f"what road.{side}_lane_ends closes", exactly(lane), closed)
        for index, car in enumerate(self.sized(self.cars)):
            longest = car.length.high
            if car.station:
                stations = Range(car.station.low - 0.5 * longest, car.station.high + 0.5 * longest)
            else:
                rear = car.gap.low + (half if car.gap.low >= 0.0 else -half - longest)
                front = car.gap.high + (half + longest if car.gap.high >= 0.0 else -half)
                stations = Range(rear, front)
            yield _Place(f"cars[{index}]", car.lane, stations)
        for index, barrier in enumerate(self.barriers):
            depth, station = 0.5 * road.barrier_depth, barrier.station
            stations = Range(station.low - depth, station.high + depth)
            # One across the road leaves out the lanes that have ended.
            ended = road.right_lane_ends < stations.high, road.left_lane_ends < stations.high
            across = Range(1 if ended[0] else 0, road.lanes - (2 if ended[1] else 1))
            yield _Place(f"barriers[{index}]", barrier.lane or across, stations)

    def _check_events(self) -> None:
        events = list(self.events())
        names = {event.name for _, _, event in events if event.name}
        for key, car, event in events:
            if event.after and event.after not in names:
                raise unknown(f"event in {key}.after:", event.after, sorted(names))
            _check_event(key, car, event)
        possible = {""}
        for _ in events:
            possible |= {event.name for _, _, event in events if event.after in possible}
        for key, _, event in events:
            if event.after not in possible:
                raise InputError(f"{key}.after = {event.after!r} waits in a circle.")


def _check_event(key: str, car: int, event: CarEvent | Request) -> None:
    needs = [("delay", event.delay.high > 0.0, "after", bool(event.after))]
    if isinstance(event, CarEvent):
        needs += [
            ("acceleration", bool(event.acceleration), "to_speed", bool(event.to_speed)),
            ("lateral_speed", bool(event.lateral_speed), "to_lane", bool(event.to_lane)),
        ]
        for one, other in (("to_speed", "resume"), ("to_lane", "cut_in")):
            if getattr(event, one) and getattr(event, other):
                raise InputError(f"{key} has both {one} and {other}.")
    else:
        conditions = ("at_gap", "at_station", "passed")
        needs += [(name, bool(getattr(event, name)), "car", bool(car)) for name in conditions]
    for name, is_given, other, has_other in needs:
        if is_given and not has_other:
            raise InputError(f"{key}.{name} needs {other}.")
    actions = [name for name in vars(event) if name not in vars(Trigger()) and name != "car"]
    if not event.name and not any(getattr(event, name) for name in actions):
        raise InputError(f"{key} does nothing. Give it one of: {', '.join(actions)}.")
