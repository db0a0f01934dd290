"""The traffic of each scenario, and what its cars and its driver do as it unfolds."""

import math
from enum import IntEnum

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.traffic_jam.state import LANES, PERIOD, TOP_SPEED, Setup, TrafficJamState
from wheelbase.world.streams import random, uniform
from wheelbase.world.traffic import Car, add_car, begin_lane_change, gap_between, leader_of

FIRST, SECOND = 1, 2  # the identities of the cars that a story is about
_LENGTH, _WIDTH = 4.2, 1.75


class Scenario(IntEnum):
    STOP_AND_GO = 0
    DEMO = 1
    CUT_IN = 2
    EMERGENCY = 3
    HANDOVER = 4
    DENSE = 5
    TRACE = 6


class Demo(IntEnum):
    APPROACH = 0
    FOLLOW = 1
    PASS = 2
    CATCH_UP = 3
    SECOND_LEADS = 4
    BRAKE = 5
    FREE = 6


@kernel
def _add(state: TrafficJamState, setup: Setup, station: float, lane: int, speed: float) -> Car:
    length = _LENGTH * uniform(state.chance, 0.9, 1.1)
    car = add_car(state.traffic, setup.road[0], station, lane, speed, length, _WIDTH)
    car.keeps_lane = setup.constants[0].scenario != Scenario.DENSE
    return car


@kernel
def _rank_of(state: TrafficJamState, identity: int) -> int:
    rank = 0
    while state.traffic.cars[rank].identity != identity:
        rank += 1
    return rank


@kernel
def _queue(state: TrafficJamState, setup: Setup, speed: float, ahead: int, behind: int) -> None:
    """Cars in both lanes, at gaps that suit their speed."""
    for lane in range(LANES):
        for direction, count in ((1.0, ahead), (-1.0, behind)):
            station = 0.0 if lane == 0 else -direction * 8.0
            for _ in range(count):
                station += direction * (8.0 + speed * uniform(state.chance, 1.7, 2.3))
                _add(state, setup, station, lane, speed).desired_speed = TOP_SPEED
        state.script.speeds[lane] = speed
        state.script.switches[lane] = uniform(state.chance, 2.0, 10.0)


@kernel
def lay_out(state: TrafficJamState, setup: Setup) -> float:
    """Place the traffic, with the ego's entry at station 0 of the right lane. Gives its speed."""
    constants, chance, script = setup.constants[0], state.chance, state.script
    scenario, vehicle = constants.scenario, constants.vehicle
    speed = uniform(chance, 5.0, 8.0) if scenario != Scenario.DEMO else 0.0
    speed = min(setup.trace[0] if scenario == Scenario.TRACE else speed, 0.95 * TOP_SPEED)
    add_car(state.traffic, setup.road[0], 0.0, 0, speed, vehicle.length, vehicle.width)
    state.readings.preferred_speed = TOP_SPEED * uniform(chance, 0.9, 1.0)
    script.takeover_at = math.inf

    if scenario == Scenario.DEMO:
        _add(state, setup, uniform(chance, 90.0, 110.0), 0, 0.0)
        _add(state, setup, uniform(chance, 1230.0, 1270.0), 0, 0.0)
    elif scenario == Scenario.CUT_IN:
        for station in (uniform(chance, 45.0, 70.0), uniform(chance, 130.0, 160.0)):
            _add(state, setup, station, 1, uniform(chance, 6.0, 8.0))
        script.mark = uniform(chance, 0.8, 1.3)
    elif scenario == Scenario.EMERGENCY:
        _add(state, setup, 9.0 + 2.0 * speed, 0, speed).desired_speed = uniform(chance, 10.5, 12.5)
        script.until, script.mark = uniform(chance, 15.0, 25.0), uniform(chance, 6.0, 7.5)
        script.presses_stop = random(chance) < 0.5
    elif scenario == Scenario.HANDOVER:
        _add(state, setup, uniform(chance, 40.0, 60.0), 0, uniform(chance, 9.0, 12.0))
        if random(chance) < 0.5:
            script.takeover_at = constants.zone_end - uniform(chance, 30.0, 90.0)
    elif scenario == Scenario.TRACE:
        _add(state, setup, 0.5 * (_LENGTH + vehicle.length) + 4.0 + 2.0 * speed, 0, setup.trace[0])
        state.readings.preferred_speed = TOP_SPEED
    else:
        _queue(state, setup, speed, 12 if scenario == Scenario.DENSE else 4, 2)
    return speed


@kernel
def _make_waves(state: TrafficJamState) -> None:
    """The foremost car of each lane stops and goes, and the waves run back through the rest."""
    script, traffic, led = state.script, state.traffic, 0
    for lane in range(LANES):
        if state.time >= script.switches[lane]:
            going = script.speeds[lane] == 0.0
            script.speeds[lane] = uniform(state.chance, 5.0, 11.0) if going else 0.0
            spell = uniform(state.chance, 12.0, 25.0) if going else uniform(state.chance, 7.0, 14.0)
            script.switches[lane] = state.time + spell
    for rank in range(traffic.count - 1, -1, -1):
        car = traffic.cars[rank]
        car.desired_speed = TOP_SPEED if led & (1 << car.lane) else script.speeds[car.lane]
        led |= 1 << car.lane


@kernel
def _cut_in(state: TrafficJamState, rank: int, headway: float) -> None:
    """Push in ahead of the ego, once the gap is this small and a quick reaction still suffices."""
    traffic = state.traffic
    car, ego = traffic.cars[rank], traffic.cars[traffic.ego]
    closing, gap = max(ego.speed - car.speed, 0.0), gap_between(ego, car)
    least = 2.5 + 1.2 * closing + closing * closing / 8.0
    if car.lane != ego.lane and car.change == 0.0 and least < gap < least + headway * ego.speed:
        leader = traffic.cars[leader_of(traffic, rank, ego.lane)]
        if gap_between(car, leader) > 3.0 + 0.5 * max(car.speed**2 - leader.speed**2, 0.0) / 2.0:
            begin_lane_change(traffic, rank, ego.lane - car.lane)


@kernel
def _signal(state: TrafficJamState, lane: int) -> None:
    if not state.script.silenced:
        state.readings.blinker, state.wanted_lane = lane - state.readings.lane, lane


@kernel
def _tell_demo(state: TrafficJamState) -> None:
    script, cars, ego = state.script, state.traffic.cars, state.traffic.cars[state.traffic.ego]
    first, second = cars[_rank_of(state, FIRST)], cars[_rank_of(state, SECOND)]
    done = False
    if script.phase == Demo.APPROACH:
        waiting = ego.speed < 0.1 and gap_between(ego, first) < 15.0
        script.until = script.until if waiting else state.time + 4.0
        done = state.time >= script.until or ego.station > first.station
        first.desired_speed = 7.5 if done else 0.0
    elif script.phase == Demo.FOLLOW and ego.station > 420.0:
        _signal(state, 1)
        done = True
    elif script.phase == Demo.PASS and gap_between(first, ego) > 5.0:
        _signal(state, 0)
        done = True
    elif script.phase == Demo.CATCH_UP and gap_between(ego, second) < 70.0:
        second.desired_speed, done = 10.5, True
    elif script.phase == Demo.SECOND_LEADS and second.station > 1600.0:
        script.until, script.mark, done = state.time + 8.0, 6.5, True
    elif script.phase == Demo.BRAKE and state.time > script.until:
        second.desired_speed, done = TOP_SPEED, True
    script.phase += int(done)


@kernel
def direct(state: TrafficJamState, setup: Setup) -> None:
    """Move the story on, before the drivers decide."""
    scenario, script, traffic = setup.constants[0].scenario, state.script, state.traffic
    if scenario == Scenario.STOP_AND_GO or scenario == Scenario.DENSE:
        _make_waves(state)
    if scenario == Scenario.DEMO:
        _tell_demo(state)
    elif scenario == Scenario.DENSE and traffic.ego + 1 < traffic.count:
        if random(state.chance) < 0.1:
            _cut_in(state, traffic.ego + 1, 1.0)
    elif scenario == Scenario.CUT_IN:
        for identity in (FIRST, SECOND):
            rank = _rank_of(state, identity)
            if traffic.cars[rank].lane == 1:
                _cut_in(state, rank, 0.3 * script.mark)
            elif traffic.cars[rank].change == 0.0:
                traffic.cars[rank].desired_speed += 0.3 * PERIOD
    elif scenario == Scenario.EMERGENCY and script.phase < 2 and state.time > script.until:
        script.phase, script.until = script.phase + 1, state.time + 8.0
    elif scenario == Scenario.EMERGENCY and script.presses_stop and not script.silenced:
        state.readings.stop = 1.0 if script.until < state.time < script.until + 7.0 else 0.0
    if traffic.cars[traffic.ego].station > script.takeover_at and not script.silenced:
        state.readings.take_over = 1.0


@kernel
def overrule(state: TrafficJamState, setup: Setup) -> None:
    """After the drivers have decided: an emergency stop, or a recorded leader."""
    scenario, script, cars = setup.constants[0].scenario, state.script, state.traffic.cars
    if scenario == Scenario.DEMO and script.phase == Demo.BRAKE:
        cars[_rank_of(state, SECOND)].acceleration = -script.mark
    elif scenario == Scenario.EMERGENCY and script.phase == 1:
        cars[_rank_of(state, FIRST)].acceleration = -script.mark
    elif scenario == Scenario.TRACE:
        leader, step = cars[_rank_of(state, FIRST)], round(state.time / PERIOD) + 1
        leader.acceleration = (setup.trace[min(step, len(setup.trace) - 1)] - leader.speed) / PERIOD
        script.mark = min(script.mark + 0.9 * TOP_SPEED * PERIOD, leader.station)
