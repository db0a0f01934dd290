import math

import pytest

from wheelbase.formats.settings import read_settings
from wheelbase.hardware.guard import Guard
from wheelbase.hardware.robot import Robot

ROBOT = read_settings("configs/robots/atrv.toml", Robot)
CLEAR = dict.fromkeys(range(16), 2.0)


def moving(armed=True):
    guard = Guard(ROBOT, armed)
    guard.release()
    guard.hear(True, CLEAR, 10.0)
    guard.request(9.0, 9.0, 10.0)
    return guard


def test_nothing_moves_unless_armed_and_released():
    fresh = Guard(ROBOT, armed=True)
    fresh.hear(True, CLEAR, 10.0)
    fresh.request(1.0, 0.0, 10.0)
    assert (fresh.permit(10.0), moving(armed=False).permit(10.0)) == (None, None)


def test_speed_steering_and_their_rates_are_limited():
    guard, permitted = moving(), []
    for step in range(100):
        now = 10.0 + 0.02 * step
        guard.hear(True, CLEAR, now), guard.request(9.0, -9.0, now)
        permitted.append(guard.permit(now))
    assert permitted[2][0] - permitted[1][0] == pytest.approx(0.02 * ROBOT.limits.acceleration)
    assert permitted[-1] == (ROBOT.limits.speed, -ROBOT.limits.steering)


@pytest.mark.parametrize(("delay", "stops"), [(0.19, False), (0.21, True)])
@pytest.mark.parametrize("late", ["agent", "telemetry"])
def test_each_deadline_just_inside_and_outside(late, delay, stops):
    guard, now = moving(), 10.0 + delay
    guard.hear(True, CLEAR, now) if late == "agent" else guard.request(1.0, 0.0, now)
    assert (guard.permit(now) is None) == stops == (late in (guard.reason or ""))


@pytest.mark.parametrize(
    ("ranges", "stops"),
    [((0.049, 0.049), True), ((0.051, 0.051), False), ((0.01, 2.0, 0.01), False)],
)
def test_a_sonar_under_its_threshold_twice_running_stops_it(ranges, stops):
    guard = moving()
    for value in ranges:
        guard.hear(True, {3: value}, 10.0)
    assert (guard.permit(10.0) is None) == stops


def test_a_stop_holds_until_the_next_release():
    guard = moving()
    guard.request(math.nan, 0.0, 10.0), guard.request(1.0, 0.0, 10.0)
    assert guard.permit(10.0) is None
    guard.release(), guard.request(1.0, 0.0, 10.0)
    assert guard.permit(10.1) is not None
