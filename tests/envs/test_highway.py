import gymnasium as gym
import numpy as np
import pytest
import shapely

from tests.helpers import finish, make
from wheelbase import Outcome, make_agent


class LaneKeeper:
    """Drives on the true state, in one lane, as close behind its leader as is safe."""

    def __init__(self, env, lane=0, speed=25.0):
        self.briefing, self.lane, self.speed = env.unwrapped.briefing, lane, speed

    def reset(self, seed=None):
        pass

    def act(self, observation):
        seen = self.briefing.layout.decode(observation)
        gap, _, faster = seen["neighbours"][self.lane, 1]
        speed = min(seen["speed"] + faster + 0.4 * (gap - 12.0), self.speed)
        error = seen["offset"] + 24 * seen["heading"] - 3.6 * (self.lane - 0.5)
        return self.briefing.actions.encode(speed=speed, steering=-0.009 * error)


@pytest.mark.parametrize("scenario", ["single", "double", "blocked"])
def test_following_the_slow_car_is_too_slow(scenario):
    env = make("Highway", scenario=scenario, observation="state")
    assert {finish(env, LaneKeeper(env), seed)[1]["outcome"] for seed in range(5)} == {
        Outcome.TOO_SLOW
    }


def test_staying_left_succeeds_but_pays_less_than_returning():
    env = make("Highway", scenario="single", observation="state")
    total, info = finish(env, LaneKeeper(env, lane=1), 0)
    assert info["is_success"]
    assert total < finish(make("Highway", scenario="single"), "hans", 0)[0]


def test_stopping_far_from_the_closure_is_no_success():
    env = make("Highway", scenario="obstacle", observation="state")
    assert finish(env, LaneKeeper(env, speed=0.0), 0)[1]["outcome"] == Outcome.RUNNING
    assert finish(env, LaneKeeper(env), 0)[1]["is_success"]


@pytest.mark.parametrize(
    "options", [{}, {"scenario": "fast-lane"}, {"cars": 48}, {"vehicle": "robot"}]
)
def test_traffic_changes_lanes_and_never_crashes_into_itself(options):
    env, changes = make("Highway", **options), 0
    agent = make_agent("hans", env)
    for seed in range(3):
        observation, _ = env.reset(seed=seed)
        agent.reset()
        for step in range(600):
            observation, _, terminated, _, _ = env.step(agent.act(observation))
            if terminated:
                break
            if step % 5 == 0:
                cars = env.unwrapped.scene().obstacles
                pairs = shapely.STRtree(cars).query(cars, "intersects")
                assert (pairs[0] == pairs[1]).all()
                changes += env.unwrapped.get_state()["states"]["traffic"]["change"].any()
    assert changes


@pytest.mark.parametrize(("scenario", "overtaken"), [("traffic", False), ("fast-lane", True)])
def test_only_fast_lane_has_cars_that_pass_from_behind(scenario, overtaken):
    env = make("Highway", scenario=scenario, observation="state")
    passed = [finish(env, LaneKeeper(env, speed=12.0), seed)[1]["overtakes"] for seed in range(4)]
    assert (min(passed) < 0) == overtaken


def test_leaving_the_road_agrees_with_shapely():
    env = make("Highway", scenario="single")
    for seed in range(10):
        env.reset(seed=seed)
        ended = False
        while not ended:
            _, _, ended, _, info = env.step([0.0, 0.03 * (-1) ** seed])
            scene = env.unwrapped.scene()
            margin = -0.02 if info["outcome"] == Outcome.OFF_ROAD else 0.02
            assert scene.roads[0].buffer(margin).contains(scene.ego) != ended
        assert info["outcome"] == Outcome.OFF_ROAD


def test_the_noise_dial_leaves_the_world_alone():
    quiet, loud = (gym.make_vec("wheelbase/Highway-v0", 4, noise=noise) for noise in (0, 5))
    assert not np.array_equal(quiet.reset(seed=0)[0], loud.reset(seed=0)[0])
    for _ in range(100):
        assert np.array_equal(*(envs.step(np.full((4, 2), 0.1))[1] for envs in (quiet, loud)))
