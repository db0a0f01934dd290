"""Stopping short of obstacles, on a chassis whose brakes are no better than its file says."""

import dataclasses
import itertools
import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.hardware.rigs import Bench, robot_named

FRONT = 7  # the Arduino car's sonar


def weakest(name, wall, sweep=0.15, **limits):
    robot = robot_named(name, **limits)
    half = 0.5 * robot.limits.reaction - 0.015  # the bench's cycle is a part of the reaction
    braking = robot.limits.deceleration
    return Bench(robot, wall=wall, sweep=sweep, latency=half, speed_lag=half, braking=braking)


@settings(max_examples=40)
@example(rig=("arduino", 0.15), share=0.04, wall=0.5, braking=2.0)  # 0.2 m/s
@example(rig=("arduino", 0.15), share=1.0, wall=12.0, braking=2.0)  # more than its sonars can see
@example(rig=("f1tenth", 0.03), share=1.0, wall=12.0, braking=3.0)
@example(rig=("atrv", 0.78), share=1.0, wall=6.0, braking=1.6)
@given(
    rig=st.sampled_from(
        [("arduino", 0.15), ("atrv", 0.24), ("atrv", 0.78), ("turtlebot3", 0.2), ("f1tenth", 0.03)]
    ),
    share=st.floats(0.2, 1.0),
    wall=st.floats(0.15, 4.0),
    braking=st.floats(0.3, 4.0),
)
def test_it_stops_short_of_a_wall_from_any_speed(rig, share, wall, braking):
    name, sweep = rig
    wall = min(wall, 1.0) if name == "turtlebot3" else wall
    bench = weakest(name, wall, sweep, braking=braking)
    bench.run((share * bench.robot.limits.speed, 0.0), 40.0)
    assert "under its threshold" in bench.guard.reason
    bench.idle(3.0)
    assert bench.least_gap > 0.01


def braking_point(speed, sweep=0.15, **limits):
    bench = weakest("arduino", 2.9, sweep, **limits)
    while not bench.guard.slowed_by:
        bench.run((speed, 0.0), 0.01)
    return bench.scenery.gap


def test_it_brakes_earlier_when_faster_or_slower_to_see_or_to_stop():
    usual = braking_point(0.6)
    assert usual < 0.6
    assert braking_point(1.0) > usual + 0.2
    assert braking_point(0.6, sweep=0.45) > usual + 0.1
    assert braking_point(0.6, braking=0.5) > usual + 0.2


@pytest.mark.parametrize("name", ["arduino", "atrv", "turtlebot3", "f1tenth"])
def test_it_may_drive_away_but_not_nearer_however_often_it_is_reset(name):
    bench = weakest(name, 0.3)
    for _ in range(30):
        bench.guard.release()
        bench.run((0.2, 0.0), 5.0)
        bench.idle(0.4)
    assert bench.least_gap > 0.01
    bench.guard.release()
    bench.run((-0.2, 0.0), 2.0)
    assert (bench.guard.reason, bench.scenery.gap > 0.3) == (None, True)


def test_one_stray_pulse_changes_nothing():
    bench, sweeps = weakest("arduino", math.inf), itertools.count()
    bench.spoil = lambda sonar: sonar | {FRONT: 0.01} if next(sweeps) % 3 == 0 else sonar
    bench.run((0.5, 0.0), 3.0)
    assert (bench.guard.reason, bench.chassis.speed) == (None, pytest.approx(0.5))


@pytest.mark.parametrize("phase", range(3))
def test_lost_echoes_do_not_let_it_touch(phase):
    bench, sweeps = weakest("arduino", 8.0), itertools.count(phase)
    bench.spoil = lambda sonar: sonar | {FRONT: math.inf} if next(sweeps) % 3 == 0 else sonar
    bench.run((5.0, 0.0), 20.0)
    bench.idle(3.0)
    assert 0.01 < bench.least_gap < 1.0


@pytest.mark.parametrize(("steering", "stops"), [(0.3, True), (0.0, True), (-0.3, False)])
def test_it_may_steer_away_from_something_at_its_side(steering, stops):
    bench = weakest("atrv", math.inf)
    bench.spoil = lambda sonar: sonar | {19: 0.04}  # on the left
    bench.idle(1.0)
    bench.run((0.2, steering), 1.0)
    assert (bench.guard.reason is not None) == stops


def test_a_sonar_whose_direction_is_unknown_guards_both_ways():
    robot = robot_named("arduino")
    bench = Bench(dataclasses.replace(robot, sonar=dataclasses.replace(robot.sonar, facing={})))
    bench.spoil = lambda sonar: sonar | {FRONT: 0.02}
    bench.idle(1.0)
    bench.run((-0.2, 0.0), 1.0)
    assert f"sonar {FRONT} is under its threshold" in bench.guard.reason
