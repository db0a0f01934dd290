"""A hesitant driver, as the Scene shows it."""

import gymnasium as gym
import numpy as np
import pytest

LENGTH = 4.5
NO_RULES = {"least_pace": 0, "keep_right": 1000}


def places(speed_at, steps, lane=0, events=()):
    """How far its middle is ahead of the ego's, at each step."""
    car = {"lane": 1, "station": -12, "speed": 20, "desired_speed": 33, "length": LENGTH}
    scenario = {
        "road": {"curvature": 0},
        "ego": {"lane": lane, "speed": 20, "offset": 0, "heading": 0},
        "cars": [car | {"driver": "hesitant", "events": list(events)}],
        "hesitation": {"beside": 10, "behind": 10},
        "rules": NO_RULES,
    }
    env = gym.make("wheelbase/Highway-v1", scenario=scenario)
    env.reset(seed=0)
    found = []
    for step in range(steps):
        action = env.unwrapped.briefing.actions.encode(speed=speed_at(0.1 * step), steering=0)
        assert not env.step(action)[2]
        scene = env.unwrapped.scene()
        found.append(scene.cars[0].x - scene.ego.centroid.x)
    return np.array(found)


@pytest.mark.parametrize("speed", [8, 25])
def test_it_draws_level_and_drops_back_at_any_speed(speed):
    at_the_ends_of_turns = places(lambda time: speed, 300)[99::100]
    assert at_the_ends_of_turns / LENGTH == pytest.approx([-0.6, -4.0, -0.6], abs=0.05)


def test_it_does_not_run_into_an_ego_that_brakes_in_its_lane():
    assert places(lambda time: 20 if time < 8 else 0, 150, lane=1).max() < -LENGTH


def test_a_speed_from_an_event_ends_its_hesitation():
    found = places(lambda time: 20, 200, events=[{"at_time": 8, "to_speed": 30}])
    assert found[79] < 0.0 < 40.0 < found[-1]
