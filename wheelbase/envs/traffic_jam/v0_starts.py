"""The start states of TrafficJam-v0's shipped scenarios, to the last bit as they were released.

Their files say much the same, and take over once a user changes the start. What happens after the
start is the files' in either case. Events are numbered here in the order in which the files list
them, the cars' before the requests.
"""

from enum import IntEnum
from typing import Any

from wheelbase.compiled.intrinsics import rows
from wheelbase.compiled.kernel import kernel
from wheelbase.envs.roads.events import draw_events
from wheelbase.envs.roads.placing import add_driver, add_ego
from wheelbase.envs.traffic_jam.state import Setup, TrafficJamState
from wheelbase.world.streams import random, uniform
from wheelbase.world.traffic import Role

_LENGTH, _WIDTH = 4.2, 1.75


class Start(IntEnum):
    NONE = 0
    STOP_AND_GO = 1
    DENSE = 2
    DEMO = 3
    CUT_IN = 4
    EMERGENCY = 5
    HANDOVER = 6
    LEADER = 7


@kernel
def _add(state: TrafficJamState, setup: Setup, station: float, lane: int, speed: float) -> int:
    length = _LENGTH * uniform(state.world_rng, 0.9, 1.1)
    rank = add_driver(state, setup, rows(setup.street)[0], station, lane, speed, length, _WIDTH)
    state.traffic.keeps_lane[rank] = setup.released != Start.DENSE
    state.traffic.role[rank] = Role.IDM.value if len(rows(setup.cars)) else Role.FLOWING.value
    return rank


@kernel
def _want(state: TrafficJamState, rank: int, speed: float) -> None:
    state.traffic.desired_speed[rank] = state.traffic.cruising_speed[rank] = speed


@kernel
def _queue(state: TrafficJamState, setup: Setup, speed: float, ahead: int) -> None:
    """Cars in both lanes, at gaps that suit their speed."""
    for lane in range(2):
        for direction, count in ((1.0, ahead), (-1.0, 2)):
            station = 0.0 if lane == 0 else -direction * 8.0
            for _ in range(count):
                station += direction * (8.0 + speed * uniform(state.world_rng, 1.7, 2.3))
                _want(state, _add(state, setup, station, lane, speed), setup.road.speed_limit)
        state.wave_speeds[lane] = speed
        state.wave_ends[lane] = uniform(state.world_rng, 2.0, 10.0)


@kernel
def place_as_released(state: TrafficJamState, setup: Setup) -> None:
    rng, events, kind, limit = state.world_rng, state.events, setup.released, setup.road.speed_limit
    position = rng.position
    draw_events(state, setup)  # for their plain numbers; those that vary are drawn again below
    rng.position = position

    speed = 0.0 if kind == Start.DEMO else uniform(rng, 5.0, 8.0)
    if kind == Start.LEADER:
        speed = min(rows(setup.trace)[0], 0.95 * limit)
    add_ego(state, setup, rows(setup.street)[0], 0, speed)
    state.readings.preferred_speed = limit * uniform(rng, 0.9, 1.0)
    if kind == Start.DEMO:
        _add(state, setup, uniform(rng, 90.0, 110.0), 0, 0.0)
        _add(state, setup, uniform(rng, 1230.0, 1270.0), 0, 0.0)
    elif kind == Start.CUT_IN:
        for station in (uniform(rng, 45.0, 70.0), uniform(rng, 130.0, 160.0)):
            _add(state, setup, station, 1, uniform(rng, 6.0, 8.0))
        events[0].cut_in = events[2].cut_in = 0.3 * uniform(rng, 0.8, 1.3)
    elif kind == Start.EMERGENCY:
        wanted = uniform(rng, 10.5, 12.5)
        _want(state, _add(state, setup, 9.0 + 2.0 * speed, 0, speed), wanted)
        events[0].at_time = uniform(rng, 15.0, 25.0)
        events[0].acceleration = uniform(rng, 6.0, 7.5)
        state.pending_events = 0b111 if random(rng) < 0.5 else 0b011
    elif kind == Start.HANDOVER:
        _add(state, setup, uniform(rng, 40.0, 60.0), 0, uniform(rng, 9.0, 12.0))
        state.pending_events = 1 if random(rng) < 0.5 else 0
        if state.pending_events:
            events[0].ego_at = setup.road.zone_end - uniform(rng, 30.0, 90.0)
    elif kind == Start.LEADER:
        station = 0.5 * (_LENGTH + setup.vehicle.length) + 4.0 + 2.0 * speed
        _add(state, setup, station, 0, rows(setup.trace)[0])
        state.readings.preferred_speed = limit
    else:
        _queue(state, setup, speed, 12 if kind == Start.DENSE else 4)
    state.ego.y += uniform(rng, -0.15, 0.15)


def migrate_story(old: Any, new: Any, kind: int) -> None:
    """A state of format 1 kept a script's phase, a time and a number, where the events now are."""
    script, events, traffic = old["script"], new["events"], new["traffic"]
    phase, until, number = int(script["phase"]), script["until"], script["mark"]
    ranks = traffic["identity"][: traffic["count"]].argsort()
    new["wave_speeds"][:2], new["wave_ends"][:2] = script["speeds"], script["switches"]
    new["person_drives"] = script["silenced"]
    new["lane_changes"] = old["info"]["lane_changes"]
    if kind == Start.DEMO:
        stages = ([0, 1], [5], [6], [2], [3], [4])  # the events that end each phase
        new["pending_events"] = sum(1 << index for stage in stages[phase:] for index in stage)
        events["ripe_at"][0] = until
        for index in stages[phase] if 0 < phase < len(stages) else ():
            events["ready_at"][index] = until if phase == 5 else 0.0
        if phase == 5:
            traffic["desired_speed"][ranks[2]], traffic["forced"][ranks[2]] = 0.0, number
    elif kind == Start.CUT_IN:
        events["cut_in"][[0, 2]] = 0.3 * number
        for car in (0, 1):
            if traffic["lane"][ranks[car + 1]] == 0:
                new["pending_events"] &= ~(0b11 << 2 * car)
                traffic["speed_up"][ranks[car + 1]] = events["speed_up"][2 * car + 1]
    elif kind == Start.EMERGENCY:
        traffic["cruising_speed"][ranks[1]] = traffic["desired_speed"][ranks[1]]
        new["pending_events"] = (0b111 if script["presses_stop"] else 0b011) >> phase << phase
        events["acceleration"][0] = number
        events["ready_at" if phase else "at_time"][phase] = until
        if phase == 2 and script["presses_stop"] and old["time"] > until:
            new["pending_events"], new["stop_until"] = 0, until + events["stop_for"][2]
        if phase == 1:
            traffic["desired_speed"][ranks[1]], traffic["forced"][ranks[1]] = 0.0, number
    elif kind == Start.HANDOVER:
        new["pending_events"], events["ego_at"][0] = 1, script["takeover_at"]
    elif kind == Start.LEADER:
        new["pace_station"] = number
