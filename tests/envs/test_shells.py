"""What the single and the vector env do beyond the rules of every task."""

import json

import gymnasium as gym
import numpy as np
import pytest

from tests.helpers import make, python
from wheelbase.envs.workers import for_each


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nosie": 1}, "Unknown option 'nosie'. Did you mean 'noise'"),
        ({"scenario": "dubble"}, "Did you mean 'double'"),
        ({"scenario": 3}, "A scenario is a name, a TOML file or a dict"),
        ({"observation": "stat"}, "Did you mean 'state'"),
        ({"noise": -1}, "noise=-1.0 is out of range.*nearest valid value is 0"),
        ({"noise": float("nan")}, "noise must be a number"),
        ({"latency": "0.1"}, "latency must be a number"),
        ({"cars": 2.5}, "cars must be a whole number"),
        ({"cars": True}, "cars must be a whole number"),
        ({"cars": 3, "scenario": "single"}, "cars applies to traffic"),
        ({"vehicle": "robto"}, "Did you mean 'robot'"),
        ({"vehicle": 3}, "Unknown vehicle 3"),
        ({"vehicle": {"wheelbse": 3}}, "Did you mean 'wheelbase'"),
        ({"vehicle": {"max_braking": 2}}, "vehicle.max_braking=2.0 is out of range"),
    ],
)
def test_a_bad_option_is_named_with_the_nearest_valid_one(options, message):
    with pytest.raises(ValueError, match=message):
        make("Highway", **options)


def test_a_spec_survives_json():
    env = make("Highway", vehicle={"preset": "car", "wheelbase": 2.9})
    again = gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.briefing.vehicle.wheelbase == 2.9
    assert json.loads(env.spec.to_json())["id"] == "wheelbase/Highway-v0"


def test_a_finished_episode_stays_finished():
    env = make("Highway")
    env.reset(seed=0)
    while not (last := env.step([1, 1]))[2]:
        pass
    with pytest.warns(UserWarning, match="episode has ended"):
        observation, reward, terminated, *_ = env.step([1, 1])
    assert (observation.tolist(), reward, terminated) == (last[0].tolist(), 0.0, True)


def test_options_to_reset_do_not_vanish_silently():
    with pytest.warns(UserWarning, match=r"ignores \['noise'\]"):
        make("Highway").reset(options={"noise": 2.0})


def test_a_state_from_elsewhere_is_refused():
    env, other = make("Highway"), make("Highway", scenario="lab")
    other.reset(seed=0)
    state = other.unwrapped.get_state()
    with pytest.raises(ValueError, match="scenario='lab'"):
        env.unwrapped.set_state(state)
    with pytest.raises(ValueError, match="Upgrade"):
        other.unwrapped.set_state(state | {"format_version": 99})


def test_a_partial_reset_leaves_the_others_and_the_callers_mask():
    envs = gym.make_vec("wheelbase/Highway-v0", 3)
    before, _ = envs.reset(seed=[1, None, 3])
    options = {"reset_mask": np.array([False, True, False])}
    after, infos = envs.reset(options=options)
    assert (
        (before != after).any(axis=1).tolist() == infos["_speed"].tolist() == [False, True, False]
    )
    assert "reset_mask" in options


def test_unseeded_envs_differ():
    observations, _ = gym.make_vec("wheelbase/Highway-v0", 4).reset()
    assert len(np.unique(observations, axis=0)) == 4


def test_threads_work_in_forked_children_of_a_process_that_used_them():
    code = """
import multiprocessing, gymnasium as gym, wheelbase
def total(_=None):
    return float(gym.make_vec("wheelbase/Highway-v0", 512, threads=2).reset(seed=0)[0].sum())
first = total()
workers = gym.make_vec("wheelbase/Highway-v0", 2, "async", vector_kwargs={"context": "fork"})
workers.reset(seed=0), workers.close()
print(multiprocessing.get_context("fork").Pool(1).map(total, [0]) == [first])"""
    assert python(code) == "True"


@pytest.mark.parametrize("task", ["Highway", "TrafficJam", "Localization"])
def test_pictures_are_the_same_at_any_thread_count(task):
    def pictures(threads):
        options = {"observation": "camera", "picture_size": [96, 64], "threads": threads}
        envs = gym.make_vec(f"wheelbase/{task}-v1", 12, **options)
        envs.reset(seed=0)
        return [envs.step(np.zeros(envs.action_space.shape))[0] for _ in range(8)][-1]

    alone, shared = pictures(1), pictures(3)
    for name in alone:
        assert np.array_equal(alone[name], shared[name])
        assert not np.array_equal(alone[name][0], alone[name][1])


def test_an_error_on_any_thread_is_raised_once_all_have_stopped():
    done = []

    def work(number):
        done.append(10 // (number - 7))

    with pytest.raises(ZeroDivisionError):
        for_each(work, 20, threads=3)
    assert len(done) == 19
