"""A hesitant driver, as the Scene shows it."""

import gymnasium as gym
import numpy as np
import pytest

from wheelbase.errors import InputError

LENGTH = 4.5
NO_RULES = {"least_pace": 0, "keep_right": 1000, "astride": 1000}


def places(speed_at, steps, lane=0, offset=None, drivers=None, **own):
    """How far its middle is ahead of the ego's, at each step."""
    car = {"lane": 1, "station": -12, "speed": 20, "desired_speed": 33, "length": LENGTH}
    scenario = {
        "road": {"curvature": 0},
        "ego": {"lane": lane, "speed": 20, "offset": 0, "heading": 0},
        "cars": [car | {"driver": "hesitant"} | own],
        "hesitation": {"beside": 10, "behind": 10},
        "drivers": drivers or {},
        "rules": NO_RULES,
    }
    env = gym.make("wheelbase/Highway-v1", scenario=scenario, observation="state")
    briefing, (observation, _) = env.unwrapped.briefing, env.reset(seed=0)
    found = []
    for step in range(steps):
        seen = briefing.layout.decode(observation)
        error = 0.0 if offset is None else seen["offset"] + 24 * seen["heading"] - offset
        action = briefing.actions.encode(speed=speed_at(0.1 * step), steering=-0.009 * error)
        observation, _, ended, _, _ = env.step(action)
        assert not ended
        scene = env.unwrapped.scene()
        found.append(scene.cars[0].x - scene.ego.centroid.x)
    return np.array(found)


@pytest.mark.parametrize("speed", [8, 25])
def test_it_draws_level_and_drops_back_at_any_speed(speed):
    at_the_ends_of_turns = places(lambda time: speed, 300)[99::100]
    assert at_the_ends_of_turns / LENGTH == pytest.approx([-0.6, -3.6, -0.6], abs=0.05)


def test_it_does_not_run_into_an_ego_that_brakes_in_its_lane():
    assert places(lambda time: 20 if time < 8 else 0, 150, lane=1).max() < -LENGTH


def test_a_speed_from_an_event_ends_its_hesitation():
    found = places(lambda time: 20, 200, events=[{"at_time": 8, "to_speed": 30}])
    assert found[79] < 0.0 < 40.0 < found[-1]


def test_braking_does_not_shake_it_off_even_where_the_others_cannot_brake():
    assert places(lambda time: 20 if time < 6 else 0, 100, drivers={"max_braking": 2}).max() < 0.0


@pytest.mark.parametrize("offset", [-0.5, 1.8])
def test_an_ego_in_its_lane_with_nothing_to_pass_does_not_keep_it_off(offset):
    gap = -places(lambda time: 20, 100, offset=offset, station=-25)[-1] - LENGTH
    assert gap == pytest.approx(2.0 + 0.15 * 20, abs=0.3)


def test_ahead_of_the_ego_it_drives_on():
    assert np.diff(places(lambda time: 20, 100, station=30)).min() >= 0.0


def test_it_needs_a_speed_at_which_to_catch_up():
    car = {"lane": 1, "gap": -9, "speed": 20, "driver": "hesitant"}
    with pytest.raises(InputError, match=r"cars\[0\] is hesitant.*desired_speed"):
        gym.make("wheelbase/Highway-v1", scenario={"cars": [car]})
