"""Each rule of the road, just inside and just outside its limit."""

import gymnasium as gym
import numpy as np
import pytest

from wheelbase import Outcome, Rule

WIDTH, LENGTH = 3.6, 4.5


def car(lane, gap, speed, **more):
    return {"lane": lane, "gap": gap, "speed": speed, "length": LENGTH, "driver": "steady", **more}


def drive(cars=(), lane=0, speed=20.0, to_lane=None, steps=200, road=None, **keys):
    """The time and last info of an ego that holds its speed, and steers for `to_lane(time)`."""
    scenario = {
        "road": {"curvature": 0, **(road or {})},
        "ego": {"lane": lane, "speed": speed, "offset": 0, "heading": 0},
        "cars": list(cars),
        **keys,
    }
    env = gym.make("wheelbase/Highway-v1", scenario=scenario, observation="state")
    briefing, (observation, info) = env.unwrapped.briefing, env.reset(seed=0)
    for step in range(steps):
        seen = briefing.layout.decode(observation)
        wanted = to_lane(0.1 * step) if to_lane else lane
        middle = (wanted + 0.5 - 0.5 * briefing.priors["lanes"]) * WIDTH
        steering = -0.009 * (seen["offset"] + 24 * seen["heading"] - middle)
        action = briefing.actions.encode(speed=speed, steering=steering)
        observation, _, ended, _, info = env.step(action)
        if ended:
            break
    return env.unwrapped.scene().time, info


def broken(*arguments, **keywords):
    return Rule(drive(*arguments, **keywords)[1]["broken_rule"])


def test_a_violation_names_its_rule_and_costs():
    time, info = drive([car(0, 19.9, 20)])
    assert (info["outcome"], info["broken_rule"], info["cost"]) == (6, Rule.HEADWAY, 1.0)
    assert time == pytest.approx(1.1)
    assert broken([car(0, 20.1, 20)]) is Rule.NONE


def test_a_short_headway_is_forgiven_only_while_it_opens_fast_enough():
    assert broken([car(0, 5, 21.1)]) is Rule.NONE
    assert broken([car(0, 5, 20.9)]) is Rule.HEADWAY


def braking_behind(leader_speed, speeds):
    """The rule broken by an ego that starts 18 m behind at 20 m/s, and asks for these speeds."""
    scenario = {
        "road": {"curvature": 0},
        "ego": {"speed": 20, "offset": 0, "heading": 0},
        "cars": [car(0, 18, leader_speed)],
    }
    env = gym.make("wheelbase/Highway-v1", scenario=scenario, vehicle={"speed_lag": 0.0})
    env.reset(seed=0)
    for speed in speeds:
        *_, ended, _, info = env.step(
            env.unwrapped.briefing.actions.encode(speed=speed, steering=0)
        )
        if ended:
            break
    return Rule(info["broken_rule"])


def test_braking_excuses_a_short_headway_only_if_it_lasts_and_is_enough():
    steadily = 20.0 - 0.12 * np.arange(1, 16)
    assert braking_behind(18, steadily) is Rule.NONE
    assert braking_behind(12, steadily) is Rule.HEADWAY  # still closing at over 5 m/s
    assert braking_behind(20, [19.89, 19.78, 20.0] * 5) is Rule.HEADWAY


def test_a_car_that_moves_over_counts_once_its_middle_has_crossed_the_line():
    time, info = drive([car(1, 8, 20, events=[{"to_lane": 0, "lateral_speed": 0.5}])])
    assert info["broken_rule"] == Rule.HEADWAY
    assert time == pytest.approx(0.5 * WIDTH / 0.5 + 1.1, abs=0.21)


def test_the_left_lane_needs_a_reason():
    time, info = drive(lane=1)
    assert (info["broken_rule"], time) == (Rule.KEEP_RIGHT, pytest.approx(4.1))
    for gap, rule in ((61, Rule.NONE), (63, Rule.KEEP_RIGHT), (-14, 0), (-16, Rule.KEEP_RIGHT)):
        assert broken([car(0, gap, 20)], lane=1) == rule


def test_a_dip_over_the_line_is_no_return():
    assert broken(lane=1, to_lane=lambda time: 0.4) is Rule.KEEP_RIGHT
    assert broken([car(0, 50, 20)], lane=1, to_lane=lambda time: 0.5) is Rule.ONE_LANE


def test_a_touch_of_the_right_lane_does_not_clear_the_clock():
    assert broken(lane=1, to_lane=lambda time: 0) is Rule.NONE
    assert broken(lane=1, to_lane=lambda time: 0.8 * (2.0 < time < 5.0)) is Rule.KEEP_RIGHT
    assert broken(lane=1, to_lane=lambda time: 0.8 * (9.0 < time < 12.0)) is Rule.NONE


def test_a_wobble_on_the_line_is_no_return():
    """Its left side is over the line for less than half of the time, but never back for 2 s."""
    assert broken(to_lane=lambda time: 0.55 * (time % 3 < 1.2), steps=400) is Rule.KEEP_RIGHT
    assert broken(to_lane=lambda time: 0.55 * (time % 9 < 3), steps=400) is Rule.NONE


def test_each_lane_crossed_to_the_right_has_its_own_time():
    assert broken(lane=2, to_lane=lambda time: int(time < 3.5), road={"lanes": 3}) is Rule.NONE


def test_only_a_queue_may_be_passed_on_its_right():
    time, info = drive([car(1, 30, 15)])
    assert info["broken_rule"] == Rule.PASSING_ON_THE_RIGHT
    assert time == pytest.approx((30 + LENGTH) / 5, abs=0.11)
    assert broken([car(1, 30, 4.9)]) is Rule.NONE
    assert broken([car(1, -30, 25)]) is Rule.NONE
    assert broken([car(2, 30, 15)], road={"lanes": 3}) is Rule.PASSING_ON_THE_RIGHT
    assert broken([car(1, 30, 15)], road={"right_lane_ends": 800}) is Rule.NONE


def test_edging_past_a_car_that_was_never_wholly_ahead_is_no_pass():
    abreast = {"lane": 1, "speed": 19.5, "length": LENGTH, "driver": "steady"}
    assert broken([abreast | {"station": LENGTH - 0.1}]) is Rule.NONE
    assert broken([abreast | {"station": LENGTH + 0.1}]) is Rule.PASSING_ON_THE_RIGHT


def test_moving_right_must_leave_the_car_behind_its_room():
    assert broken([car(0, -13.5, 20)], lane=1, to_lane=lambda time: 0) is Rule.CUTTING_IN
    assert broken([car(0, -14.5, 20)], lane=1, to_lane=lambda time: 0) is Rule.NONE


def test_moving_left_needs_an_empty_blind_spot():
    def outcome(gap):
        return drive([car(1, gap, 20)], to_lane=lambda time: 1, steps=30)[1]

    assert outcome(-3.8)["broken_rule"] == Rule.CUTTING_IN
    assert outcome(-4.2)["outcome"] == Outcome.RUNNING


def test_going_slowly_needs_a_reason():
    time, info = drive(speed=19.4)
    assert (info["broken_rule"], time) == (Rule.DAWDLING, pytest.approx(10.1))
    assert broken(speed=19.6) is Rule.NONE
    assert broken([car(0, 60, 10)], speed=10) is Rule.NONE
    assert broken([car(1, 60, 10)], speed=10) is Rule.NONE


def test_the_course_ends_in_the_right_lane_and_pays_nothing_beyond_the_finish():
    keys = {"lane": 1, "road": {"length": 100}, "rules": {"keep_right": 100}}
    info = drive(**keys)[1]
    assert (info["outcome"], info["reward_progress"]) == (Outcome.RUNNING, 0.0)
    info = drive(to_lane=lambda time: int(time < 8), **keys)[1]
    assert info["is_success"]
    assert info["lane_offset"] < -0.9


@pytest.mark.parametrize(
    ("rules", "outcome"),
    [
        ({"passes": 1, "mean_speed": 19.5}, Outcome.SUCCESS),
        ({"passes": 2}, Outcome.TOO_SLOW),
        ({"mean_speed": 20.1}, Outcome.TOO_SLOW),
    ],
)
def test_only_cars_that_began_ahead_count_as_passes(rules, outcome):
    cars = [car(0, 50, 10), car(0, -20, 5)]
    keys = {"road": {"length": 300}, "rules": rules | {"least_pace": 0}}
    assert drive(cars, to_lane=lambda time: int(time < 7), **keys)[1]["outcome"] == outcome


@pytest.mark.parametrize("speed", [0.0, 10.0])
def test_a_late_car_cannot_escape_its_penalty_by_never_finishing(speed):
    time, info = drive(speed=speed, road={"length": 200}, rules={"mean_speed": 25, "least_pace": 0})
    assert (info["outcome"], info["reward_late"]) == (Outcome.TOO_SLOW, -10.0)
    assert time == pytest.approx(8.0, abs=0.11)


@pytest.mark.parametrize("make_way", [True, False])
def test_traffic_makes_way_for_a_tailgater_only_if_told_to(make_way):
    leader = {"gap": 6, "speed": 20, "changes_lanes": True}
    scenario = {"cars": [leader], "ego": {"speed": 20}, "drivers": {"make_way": make_way}}
    env = gym.make("wheelbase/Highway-v0", scenario=scenario, curvature=0)
    env.reset(seed=0)
    for _ in range(45):
        env.step([0.6, 0.0])
    assert env.unwrapped.scene().cars[0].lane == make_way


def test_traffic_comes_in_groups():
    flow = {"count": 12, "lane": 0, "speed": 5, "group": 3, "spacing": 20, "group_spacing": 100}
    env = gym.make("wheelbase/Highway-v1", scenario={"traffic": [flow]}, curvature=0)
    env.reset(seed=0)
    spacings = np.diff([other.x for other in env.unwrapped.scene().cars])
    assert spacings == pytest.approx(([20, 20, 100] * 4)[:-1])
