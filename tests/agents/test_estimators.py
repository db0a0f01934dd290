import dataclasses
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.helpers import finish, python
from wheelbase import make_agent
from wheelbase.agents.estimators.pole_matching import correction, pairs_in
from wheelbase.agents.learned.policy import load_policy
from wheelbase.agents.lookup import agent_names
from wheelbase.agents.training.recipe import Study
from wheelbase.agents.training.tuned import find_study
from wheelbase.bench.episodes import moments
from wheelbase.errors import InputError
from wheelbase.formats.settings import build

TASKS = pytest.mark.parametrize("task", ["Localization", "Odometry"])


def shipped(task):
    return load_policy(Path(agent_names(task)["supervised"]))


@TASKS
def test_it_wins_without_torch_and_came_from_todays_recipe(task):
    env = gym.make(f"wheelbase/{task}-v1")
    assert all(finish(env, "supervised", seed)[1]["is_success"] for seed in range(2))
    assert build(Study, shipped(task).recipe) == find_study(task)
    code = f"""import sys, wheelbase, gymnasium as gym
wheelbase.make_agent("supervised", gym.make("wheelbase/{task}-v1"))
print("torch" in sys.modules)"""
    assert python(code) == "False"


def test_trusted_pairs_give_the_rigid_motion_between_them():
    poles = np.array([[8.0, 3.0, 0.3], [20.0, -6.0, 0.3], [31.0, 7.0, 0.3]])
    mapped = Rotation.from_euler("z", 0.004).apply(poles) + np.array([0.3, -0.2, 0.0])
    seen = {name: np.zeros(1) for name in ("frame_age", "new_fix", "hdop")} | {
        "new_frame": np.ones(1),
        "odometry": np.zeros((1, 2, 2)),
        "gnss_offset": np.zeros((1, 2)),
        "poles": np.pad(poles, ((0, 7), (0, 0)))[None],
        "map_poles": np.pad(mapped[::-1], ((0, 9), (0, 0)))[None],
    }
    pairs = pairs_in(seen)
    nearest = pairs._replace(is_real=pairs.is_real * [1, 0, 0, 0])
    trusting = [(np.zeros((pairs.features.shape[-1], 3)), np.full(3, 100.0))]
    assert correction(np, trusting, nearest)[0] == pytest.approx([0.3, -0.2, 0.004], abs=1e-3)


def test_with_no_noise_and_no_learning_the_fit_finds_the_true_wheels(tmp_path):
    *hidden, (weights, bias) = shipped("Odometry").layers
    plain = dataclasses.replace(shipped("Odometry"), layers=[*hidden, (0 * weights, 0 * bias)])
    plain.save(tmp_path / "plain.npz")
    env = gym.make("wheelbase/Odometry-v1", noise=0)
    *_, last = moments(env, make_agent(tmp_path / "plain.npz", env), 0)
    left, right = env.unwrapped.layout.decode(last.observation)["estimate"]
    told = gym.make("wheelbase/Odometry-v1", observation="state")
    true_left, true_right = told.unwrapped.layout.decode(told.reset(seed=0)[0])["circumferences"]
    assert right / left == pytest.approx(true_right / true_left, abs=1e-5)
    assert 0.9985 < left / true_left < 1.0  # chords are shorter than arcs


@TASKS
def test_a_batch_acts_as_single_envs_do_across_episodes(task):
    envs = gym.make_vec(f"wheelbase/{task}-v1", 2, max_episode_steps=12)
    agent, (seen, _) = make_agent("supervised", envs), envs.reset(seed=0)
    for _ in range(30):
        if envs.actions_taken[1] == 0:
            alone = make_agent("supervised", envs.briefing)
        actions = agent.act(seen)
        assert actions[1] == pytest.approx(alone.act(seen[1]), abs=1e-3)
        seen = envs.step(actions)[0]


def test_the_twin_that_tells_the_truth_stays_in_the_same_episode():
    from wheelbase.agents.training.examples import Twins

    twins = Twins("wheelbase/Localization-v1", 3, {"noise": [0.5, 2], "latency": [0, 0.3]}, seed=0)
    for _ in range(150):
        twins.step(twins.generator.uniform(-0.2, 0.2, (3, 3)))
    assert np.array_equal(
        twins.briefing.layout.decode(twins.observations)["pose"], twins.truth["pose"]
    )


@TASKS
def test_training_writes_a_file_that_acts(task, cli, tmp_path):
    config, out = tmp_path / "tiny.toml", tmp_path / "mine.npz"
    config.write_text("rounds = 1\nenvs = 2\nupdates = 3\nbatch = 4\nevaluation_episodes = 1")
    arguments = ("train", task, "--algorithm", "supervised", "--config", config, "--out", out)
    assert cli(*arguments, "--set", "scenario=easy")[0] == 0
    assert load_policy(out).layers[-1][0].any()  # which began as zeros
    assert "no use for --steps" in cli(*arguments, "--steps", 5)[2]
    assert "Leave out repeat" in cli(*arguments, "--set", "repeat=2")[2]


def test_what_it_cannot_do_is_refused():
    with pytest.raises(InputError, match="is for repeat=1, not 2"):
        make_agent("supervised", gym.make("wheelbase/Odometry-v1", repeat=2))
    with pytest.raises(InputError, match="is for wheelbase/Odometry-v1, not Localization"):
        make_agent(agent_names("Odometry")["supervised"], gym.make("wheelbase/Localization-v1"))
    with pytest.raises(InputError, match="not Highway"):
        find_study("Highway")
