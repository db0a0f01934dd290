import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from tests.helpers import make
from wheelbase import make_agent
from wheelbase.agents import make_sb3_env
from wheelbase.agents.lookup import find_agent
from wheelbase.errors import InputError, InputWarning

ENVS = 3
HIGHWAY = "wheelbase/Highway-v0"
COUNTER = f"{__name__}:Counter"


class Counter:
    """Steers by how many steps it has seen, and by its seed."""

    def __init__(self, briefing):
        self.briefing = briefing

    def reset(self, seed=None):
        self.steps, self.seed = 0, seed

    def act(self, observation):
        self.steps += 1
        return np.array([self.steps, self.seed]) / 1000


def gymnasium_steps(envs, mode):
    """Is sent actions. Yields observations, and which of them begin an episode."""
    seen, starts, ended = envs.reset(seed=0)[0], np.ones(ENVS, bool), np.zeros(ENVS, bool)
    for step in range(1000):
        seen, _, terminated, truncated, _ = envs.step((yield seen, starts))
        starts = ended if mode == "NextStep" else terminated | truncated
        ended = terminated | truncated
        if mode == "Disabled" and ended.any():
            seen = envs.reset(options={"reset_mask": ended})[0]
        if step == 3:  # from here on, the episodes are out of step
            starts = np.arange(ENVS) == 1
            seen = envs.reset(options={"reset_mask": starts.copy()})[0]


def sb3_steps(venv):
    seen, starts = venv.reset(), np.ones(ENVS, bool)
    while True:
        seen, _, starts, _ = venv.step((yield seen, starts))


def assert_as_one_by_one(name, envs, steps, env_id=HIGHWAY):
    agent, env = make_agent(name, envs), gym.make(env_id)
    alone, episodes = [make_agent(name, env) for _ in range(ENVS)], np.zeros(ENVS, int)
    agent.reset(seed=7)
    actions = None
    for _ in range(30):
        seen, starts = steps.send(actions)
        for index in np.flatnonzero(starts).tolist():
            alone[index].reset(seed=int(7 + index + ENVS * episodes[index]))
        episodes += starts
        actions = agent.act(seen)
        expected = [one.act(observation) for one, observation in zip(alone, seen, strict=True)]
        np.testing.assert_allclose(actions, expected, atol=1e-5)
    assert episodes.min() >= 3
    envs.close()


@pytest.mark.parametrize("name", ["ppo", "hans", "random", COUNTER])
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_a_batch_is_driven_as_its_envs_would_be_one_by_one(name, mode):
    envs = gym.make_vec(HIGHWAY, ENVS, autoreset_mode=mode, max_episode_steps=9)
    assert_as_one_by_one(name, envs, gymnasium_steps(envs, mode))


@pytest.mark.parametrize("task", ["Parking", "Odometry", "TrafficJam"])
def test_trails_averages_and_pools_restart_with_each_episode(task):
    env_id = f"wheelbase/{task}-v0"
    envs = gym.make_vec(env_id, ENVS, max_episode_steps=9)
    assert_as_one_by_one("ppo", envs, gymnasium_steps(envs, "NextStep"), env_id)


@pytest.mark.parametrize(("kind", "name"), [("sync", "ppo"), ("async", COUNTER)])
def test_gymnasiums_own_vector_envs_are_driven_too(kind, name):
    envs = gym.make_vec(HIGHWAY, ENVS, vectorization_mode=kind, max_episode_steps=9)
    envs = wrappers.vector.RecordEpisodeStatistics(envs)
    assert_as_one_by_one(name, envs, gymnasium_steps(envs, "NextStep"))


@pytest.mark.parametrize("native", [True, False])
def test_sb3s_vector_envs_are_driven_too(native):
    from stable_baselines3.common.vec_env import DummyVecEnv

    venv = make_sb3_env(HIGHWAY, ENVS, seed=0, max_episode_steps=9)
    if not native:
        venv = DummyVecEnv([lambda: make("Highway", max_episode_steps=9)] * ENVS)
    assert_as_one_by_one("ppo", venv, sb3_steps(venv))
    assert venv.get_attr("actions_taken") == [29 % 9] * ENVS


def test_choices_and_pictures_come_in_batches():
    envs = gym.make_vec("wheelbase/HighwayFast-v0", ENVS)
    assert make_agent("random", envs).act(envs.reset(seed=0)[0]) in envs.action_space
    envs = gym.make_vec(HIGHWAY, ENVS, observation="camera", picture_size=(32, 32))
    assert make_agent("random", envs).act(envs.reset(seed=0)[0]) in envs.action_space


def test_one_envs_observation_still_gets_one_action_and_other_shapes_are_refused():
    envs = gym.make_vec(HIGHWAY, ENVS)
    seen, agent = envs.reset(seed=0)[0], make_agent(COUNTER, envs)
    agent.reset(seed=5)
    assert (agent.act(seen[0]).tolist(), agent.steps) == ([0.001, 0.005], 1)
    with pytest.raises(InputError, match=r"of shape \(3, 41\), got \(2, 41\)"):
        agent.act(seen[:2])
    with pytest.raises(InputError, match=r"of shape \(41,\), got \(3, 41\)"):
        make_agent("ppo", make("Highway")).act(seen)


def rescaled(env):
    return wrappers.RescaleAction(env, np.float32(0), np.float32(1))


def sb3_wrapped(name, *arguments):
    from stable_baselines3.common import vec_env

    return getattr(vec_env, name)(make_sb3_env(HIGHWAY, 2), *arguments)


@pytest.mark.parametrize(
    ("culprit", "build"),
    [
        ("FrameStackObservation", lambda: wrappers.FrameStackObservation(make("Highway"), 2)),
        ("RescaleAction", lambda: wrappers.ClipAction(rescaled(make("Highway")))),
        ("NormalizeObservation", lambda: wrappers.NormalizeObservation(make("Highway"))),
        ("NormalizeObs", lambda: wrappers.vector.NormalizeObservation(gym.make_vec(HIGHWAY, 2))),
        ("RescaleAction", lambda: wrappers.vector.RescaleAction(gym.make_vec(HIGHWAY, 2), 0, 1)),
        ("RescaleAction", lambda: gym.make_vec(HIGHWAY, 2, "sync", wrappers=[rescaled])),
        ("RescaleAction", lambda: gym.make_vec(HIGHWAY, 2, "async", wrappers=[rescaled])),
        ("VecFrameStack", lambda: sb3_wrapped("VecFrameStack", 2)),
        ("VecNormalize", lambda: sb3_wrapped("VecNormalize")),
    ],
)
def test_a_wrapper_that_changes_what_an_agent_sees_or_does_is_refused_by_name(culprit, build):
    env = build()
    with pytest.raises(InputError, match=f"{culprit}.*hans would drive wrongly") as refusal:
        make_agent("hans", env)
    env.close()
    assert ("statistics" in str(refusal.value)) == (culprit != "RescaleAction")


def test_harmless_wrappers_pass_and_a_users_class_is_only_warned():
    env = wrappers.ClipAction(wrappers.FlattenObservation(make("Highway")))
    assert make_agent("ppo", env).act(env.reset(seed=0)[0]).shape == (2,)
    with pytest.warns(InputWarning, match="RescaleAction changes the action space"):
        make_agent(COUNTER, rescaled(make("Highway")))


def test_another_projects_vector_env_is_refused():
    for kind in ("sync", "vector_entry_point"):
        with pytest.raises(InputError, match="is not a Wheelbase env"):
            make_agent("random", gym.make_vec("CartPole-v1", 2, kind))


def test_a_policy_holds_its_actions_as_repeat_would(tmp_path):
    shipped = find_agent("ppo", "Parking-v0")  # it has both frames and a trail
    path = tmp_path / "slow.npz"
    dataclasses.replace(shipped, options={"repeat": 3}).save(path)

    def returns(repeat):
        envs = gym.make_vec("wheelbase/Parking-v0", ENVS, repeat=repeat)
        agent, totals = make_agent(path, envs), [[0.0] for _ in range(ENVS)]
        seen, _ = envs.reset(seed=0)
        while min(map(len, totals)) < 4:  # later episodes begin out of step
            seen, rewards, terminated, truncated, _ = envs.step(agent.act(seen))
            for env in range(ENVS):
                totals[env][-1] += rewards[env]
                if terminated[env] or truncated[env]:
                    totals[env].append(0.0)
        return np.array([episodes[:3] for episodes in totals])

    assert returns(1) == pytest.approx(returns(3), abs=0.05)
    with pytest.raises(InputError, match="is for repeat=3, not 2"):
        make_agent(path, gym.make("wheelbase/Parking-v0", repeat=2))
