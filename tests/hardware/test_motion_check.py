"""Motion that does not match the command: found within a second, and never imagined."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.hardware.rigs import Bench, robot_named

FAULTS = [
    ("arduino", "swapped-encoder", "the left wheel runs in the wrong direction"),
    ("arduino", "dead-encoder", "the left wheel does not answer"),
    ("arduino", "dead-motor", "the right wheel does not answer"),
    ("arduino", "runaway", "overspeed of the left wheel"),
    ("atrv", "swapped-encoder", "the left wheel runs in the wrong direction"),
    ("atrv", "dead-motor", "the right wheel does not answer"),
    ("vesc", "swapped-encoder", "the motor runs in the wrong direction"),
    ("vesc", "dead-motor", "the motor does not answer"),
    ("vesc", "runaway", "overspeed of the motor"),
]


@pytest.mark.parametrize("under_way", [False, True])
@pytest.mark.parametrize("speed", [0.1, -0.1, 0.6])
@pytest.mark.parametrize(("name", "wiring", "words"), FAULTS)
def test_a_fault_is_named_within_a_second(name, wiring, words, speed, under_way):
    bench = Bench(robot_named(name))
    bench.run((speed, 0.0), 2.0 if under_way else 0.0)
    assert bench.guard.reason is None
    bench.chassis.faults.wiring.add(wiring)
    bench.run((speed, 0.0), 1.0)
    assert words in bench.guard.fault


@pytest.mark.parametrize(
    ("name", "wiring"), [("atrv", "reversed-steering"), ("arduino", "reversed-steering")]
)
def test_turning_the_wrong_way_is_a_fault(name, wiring):
    bench = Bench(robot_named(name), [wiring])
    bench.run((0.3, 0.0), 1.0)
    bench.run((0.3, 0.3), 1.0)
    assert "turns in the wrong direction" in bench.guard.fault


def test_a_fault_outlasts_resets_until_the_robot_is_rearmed():
    bench = Bench(robot_named("arduino"), ["swapped-encoder"])
    bench.run((0.1, 0.0), 1.0)
    bench.idle(2.0)
    bench.chassis.faults.wiring.clear()
    bench.guard.release()
    bench.guard.request(0.1, 0.0, bench.now)
    assert bench.guard.permit(bench.now) is None
    bench.guard.rearm()
    assert bench.guard.permit(bench.now) is None  # the old request is not taken up again
    bench.guard.release()
    bench.run((0.1, 0.0), 2.0)
    assert (bench.guard.reason, bench.chassis.speed) == (None, pytest.approx(0.1))


def test_episodes_too_short_to_be_steady_do_not_hide_a_dead_encoder():
    bench = Bench(robot_named("arduino"), ["dead-encoder"])
    for _ in range(2):
        bench.guard.release()
        bench.run((0.1, 0.0), 0.3)
        bench.guard.halt("the episode ended")
        bench.idle(0.2)
    assert "the left wheel does not answer" in bench.guard.fault


@pytest.mark.parametrize("name", ["arduino", "vesc", "atrv"])
@pytest.mark.parametrize("speed", [0.015, -0.02, 0.035])
def test_a_dead_encoder_is_found_at_a_crawl_and_a_sound_one_is_not(name, speed):
    bench = Bench(robot_named(name))
    bench.run((speed, 0.0), 3.0)
    assert bench.guard.reason is None
    bench.chassis.faults.wiring.add("dead-encoder")
    bench.run((speed, 0.0), 1.0)
    assert "does not answer" in bench.guard.fault


@pytest.mark.parametrize("name", ["arduino", "vesc", "atrv"])
@pytest.mark.parametrize("wiring", [(), ("runaway",)])
def test_travel_during_lost_replies_is_no_overspeed_and_a_runaway_after_them_is(name, wiring):
    for tenths in range(1, 13):
        bench = Bench(robot_named(name))
        bench.run((0.3, 0.0), 0.5)
        bench.deaf, heard_again = True, bench.now + 0.1 * tenths
        bench.run((0.3, 0.0), 0.1 * tenths)
        bench.idle(heard_again - bench.now)
        bench.deaf = False
        bench.idle(0.1)
        bench.chassis.faults.wiring.update(wiring)
        bench.guard.release()
        bench.run((0.02, 0.0), 1.5)
        assert ("overspeed" in (bench.guard.fault or "")) == bool(wiring)


def test_a_robot_that_stands_may_be_pushed_about():
    bench = Bench(robot_named("atrv"))
    bench.guard.halt("the episode ended")
    for _ in range(50):
        bench.chassis.speed = 0.8
        bench.idle(0.03)
    assert bench.guard.fault is None


@settings(max_examples=40)
@given(
    name=st.sampled_from(["arduino", "atrv", "f1tenth", "turtlebot3"]),
    latency=st.floats(0.0, 0.2),
    lag=st.floats(0.02, 0.3),
    gain=st.floats(0.8, 1.15),
    offset=st.floats(-0.05, 0.05),
    hold=st.floats(0.1, 2.0),
    share=st.floats(0.02, 1.0),
    seed=st.integers(0, 999),
)
def test_a_sound_robot_is_never_at_fault(name, latency, lag, gain, offset, hold, share, seed):
    robot, rng = robot_named(name), random.Random(seed)
    hidden = {"latency": latency, "speed_lag": lag, "speed_gain": gain, "steering_offset": offset}
    bench = Bench(robot, sweep=0.09, steering_lag=min(lag, 0.2), **hidden)
    while bench.now < 8.0:
        speed = share * robot.limits.speed * rng.choice([0.0, 1.0, -1.0, rng.uniform(-1.0, 1.0)])
        bench.run((speed, rng.uniform(-1.0, 1.0) * robot.limits.steering), hold)
        assert bench.guard.reason is None
