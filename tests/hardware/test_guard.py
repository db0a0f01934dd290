"""The guard's limits and deadlines, with no clock."""

import math

import numpy as np
import pytest

from tests.hardware.rigs import robot_named
from wheelbase.hardware import Telemetry
from wheelbase.hardware.drivers.base import Gyro
from wheelbase.hardware.guard import Abilities, Guard
from wheelbase.hardware.link import _only_numbers
from wheelbase.hardware.scans import Scan

ROBOT = robot_named("atrv")
CLEAR = dict.fromkeys(ROBOT.sonar.thresholds, math.inf)


def moving(armed=True):
    guard = Guard(ROBOT, armed, Abilities())
    guard.release()
    for now in (9.8, 9.9, 10.0):
        guard.hear(Telemetry(0.0, 0.0, CLEAR), now)
    guard.request(9.0, 9.0, 10.0)
    return guard


def test_nothing_moves_unless_armed_and_released():
    fresh = Guard(ROBOT, True, Abilities())
    fresh.hear(Telemetry(0.0, 0.0, CLEAR), 10.0)
    fresh.request(1.0, 0.0, 10.0)
    assert (fresh.permit(10.0), moving(armed=False).permit(10.0)) == (None, None)


def test_speed_steering_and_their_rates_are_limited():
    guard, speeds, distance, turn = moving(), [], 0.0, 0.0
    for step in range(100):
        now = 10.0 + 0.02 * step
        guard.hear(Telemetry(distance, turn, CLEAR), now)
        guard.request(9.0, -9.0, now)
        twist = guard.permit(now)
        distance, turn = distance + 0.02 * twist.speed, turn + 0.02 * twist.turn_rate
        speeds.append(guard.speed)
    assert speeds[2] - speeds[1] == pytest.approx(0.02 * ROBOT.limits.acceleration)
    assert (guard.speed, twist.steering) == (ROBOT.limits.speed, -ROBOT.limits.steering)


@pytest.mark.parametrize(("delay", "stops"), [(0.19, False), (0.21, True)])
@pytest.mark.parametrize("late", ["agent", "telemetry"])
def test_each_deadline_just_inside_and_outside(late, delay, stops):
    guard, now = moving(), 10.0 + delay
    if late == "agent":
        guard.hear(Telemetry(0.0, 0.0), now)
    else:
        guard.request(1.0, 0.0, now)
    assert (guard.permit(now) is None) == stops == (late in (guard.reason or ""))


@pytest.mark.parametrize(("delay", "reason"), [(0.99, None), (1.01, "sonar 33 is silent, or dead")])
def test_the_sonars_deadline_is_the_files(delay, reason):
    guard, now = moving(), 10.0 + delay
    guard.hear(Telemetry(0.0, 0.0), now)
    guard.request(1.0, 0.0, now)
    guard.permit(now)
    assert guard.reason == reason


@pytest.mark.parametrize("silent", ["distance", "imu", "lidar"])
@pytest.mark.parametrize("name", ["turtlebot3", "f1tenth"])
def test_a_silent_topic_stops_a_ros_robot_within_a_cycle_of_0_3_s(name, silent):
    robot = robot_named(name)
    guard = Guard(robot, True, Abilities(carries=tuple(robot.driver_class().carries(robot))))
    scan = Scan(np.full(9, math.inf), 0.0, 0.1, 0.1, 9.0)
    everything = {"distance": 0.0, "imu": Gyro(0.0, 0.0, 0.0), "lidar": scan}
    guard.release()
    for now, heard in ((10.0, everything), (10.28, everything | {silent: None})):
        assert guard.reason is None
        guard.hear(Telemetry(**heard), now)
        guard.request(0.1, 0.0, now)
        guard.permit(now)
    assert silent.replace("distance", "telemetry") in guard.reason


def test_a_stop_holds_until_the_next_release():
    guard = moving()
    guard.request(math.nan, 0.0, 10.0)
    guard.request(1.0, 0.0, 10.0)
    assert guard.permit(10.0) is None
    guard.release()
    guard.request(1.0, 0.0, 10.0)
    assert guard.permit(10.1) is not None


def test_a_drivers_nan_is_no_reading():
    assert _only_numbers(Telemetry(math.nan, 0.0, {1: math.nan, 2: 0.5})) == Telemetry(
        sonar={2: 0.5}
    )
