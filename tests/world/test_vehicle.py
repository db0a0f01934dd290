import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from wheelbase.compiled.records import blank, pack
from wheelbase.world.vehicle import (
    VEHICLES,
    Actuators,
    Command,
    Motion,
    drive,
    hold_course,
    response,
    roll,
)

CAR = VEHICLES["car"]


def respond(speed, steering, steps, latency=0.0, start_speed=0.0, vehicle=CAR):
    """Speed and steering after each 50 ms substep of one command."""
    motion, command = blank(Motion), blank(Command)
    actuators = blank(Actuators)
    actuators.substep, actuators.latency = 0.05, latency
    actuators.speed_response = response(0.05, vehicle.speed_lag)
    actuators.steering_response = response(0.05, vehicle.steering_lag)
    motion.speed = start_speed
    hold_course(motion, command, actuators)
    command.speed, command.steering = speed, steering
    trace = []
    for _ in range(steps):
        drive(motion, command, pack(vehicle), actuators)
        trace.append((motion.speed, motion.steering))
    return np.array(trace).T


@given(st.floats(-3, 3), st.floats(-20, 20), st.floats(-0.7, 0.7))
def test_rolling_solves_the_papers_equations(heading, distance, steering):
    def rates(_, pose):
        forward = distance * math.cos(steering)
        turn = distance * math.sin(steering) / 2.7
        return forward * math.cos(pose[2]), forward * math.sin(pose[2]), turn

    solved = solve_ivp(rates, (0, 1), (1.0, 2.0, heading), rtol=1e-11, atol=1e-11).y[:, -1]
    assert roll(1.0, 2.0, heading, distance, steering, 2.7) == pytest.approx(solved, abs=1e-7)


def test_a_small_command_is_followed_with_a_first_order_lag():
    speed, steering = respond(0.1, 0.01, 20)
    time = 0.05 * np.arange(1, 21)
    assert speed == pytest.approx(0.1 * -np.expm1(-time / CAR.speed_lag))
    assert steering == pytest.approx(0.01 * -np.expm1(-time / CAR.steering_lag))


def test_a_large_command_meets_the_limits():
    speed, steering = respond(99.0, 9.0, 600)
    assert np.diff(speed).max() == pytest.approx(0.05 * CAR.max_acceleration)
    assert np.diff(steering).max() == pytest.approx(0.05 * CAR.max_steering_rate)
    assert (speed[-1], steering[-1]) == pytest.approx((CAR.max_speed, CAR.max_steering))


def test_brakes_stop_the_car_but_do_not_drive_it_backward():
    change = np.diff(speed := respond(-20.0, 0.0, 60, start_speed=5.0)[0])
    assert change[0] == pytest.approx(-0.05 * CAR.max_braking)
    assert change[speed[1:] < 0].min() == pytest.approx(-0.05 * CAR.max_acceleration)


@pytest.mark.parametrize("latency", [0.0, 0.02, 0.2, 0.33, 1.0])
def test_latency_withholds_exactly_that_much_of_a_command(latency):
    instant = dataclasses.replace(CAR, speed_lag=0.0)
    speed, _ = respond(10.1, 0.0, 40, latency, start_speed=10.0, vehicle=instant)
    assert (10.1 - speed).sum() * 0.05 == pytest.approx(0.1 * latency, abs=1e-9)
