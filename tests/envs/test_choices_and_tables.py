"""An action that is a choice, and an observation that is a table, through every shell."""

import copy
import importlib
import sys

import gymnasium as gym
import numpy as np
import pygame
import pytest

from wheelbase import make_agent
from wheelbase.agents import make_sb3_env
from wheelbase.briefing import Field, Layout
from wheelbase.registry import TASKS, find_task
from wheelbase.render.keyboard import keyboard_for
from wheelbase.render.window import Window
from wheelbase.testing.helpers import record, same, wander

MODULE, ID = "tests.envs.gears", "wheelbase/Gears-v0"


@pytest.fixture(scope="module", autouse=True)
def _registered():
    """Only for these tests, as others go through all the tasks that there are."""
    importlib.import_module(MODULE)
    yield
    TASKS.remove(find_task(ID))
    del gym.registry[ID], sys.modules[MODULE]


def test_the_task_gets_the_exact_number_and_gives_its_fields_as_columns():
    env = gym.make(ID)
    assert env.action_space == gym.spaces.Discrete(7)
    assert env.observation_space == gym.spaces.Box(-1, 1, (3, 2))
    for number in range(7):
        for action in (number, np.int8(number), float(number), np.array(number), [number]):
            env.reset()
            assert env.step(action)[1] == number
    table = env.step(2)[0]
    assert table.tolist() == [[2 / 8, -1.0], [3 / 8, -0.75], [4 / 8, -0.5]]
    layout, actions = env.unwrapped.layout, env.unwrapped.briefing.actions
    assert layout.decode(table)["step"].tolist() == [0, 2, 4]
    assert layout.decode([table] * 4)["order"].tolist() == [[2, 3, 4]] * 4
    assert same(layout.encode(**layout.decode(table)), table)
    assert actions.decode(actions.choose("stop")) == {"order": "stop"}
    assert actions.decode([1, 0]) == {"order": ["idle", "left"]}


@pytest.mark.parametrize("action", [-1, 7, 0.5, np.nan, np.inf, True, "left", None, [[1], [1, 2]]])
def test_a_wrong_choice_is_refused_with_the_right_ones(action):
    env, envs = gym.make(ID).unwrapped, gym.make_vec(ID, 2)
    env.reset(), envs.reset()
    for step in (lambda: env.step(action), lambda: envs.step([action, action])):
        with pytest.raises(ValueError, match=r"one of 0 \(left\), 1 \(idle\), .* 6 \(honk\), not"):
            step()


def test_other_mistakes_are_named():
    env, envs = gym.make(ID).unwrapped, gym.make_vec(ID, 2)
    env.reset(), envs.reset()
    plain, choice = Field("x", 0.0, 1.0, "", ""), Field.choice("gear", "ab", "")
    mistakes = {
        "one number as the action": lambda: env.step([1, 2]),
        r"actions of shape \(2,\)": lambda: envs.step(1),
        "Did you mean 'honk'": lambda: env.briefing.actions.choose("honks"),
        "Use choose": lambda: env.briefing.actions.encode(order=1),
        "Use encode": lambda: Layout([plain]).choose("a"),
        r"a table of \(3, 2\)": lambda: env.layout.decode(np.zeros((2, 3))),
        "must be the only one": lambda: Layout([plain, choice]),
        "need one shape": lambda: Layout([plain], table=True),
        "different choices": lambda: Field.choice("gear", "aa", ""),
        "A robot needs": env.task.demands,
    }
    for message, mistake in mistakes.items():
        with pytest.raises(ValueError, match=message):
            mistake()


def test_the_batch_and_the_adapter_equal_single_envs():
    from stable_baselines3.common.vec_env import DummyVecEnv

    native = gym.make_vec(ID, 3, autoreset_mode="SameStep")
    sync = gym.make_vec(ID, 3, "sync", {"autoreset_mode": "SameStep"})
    assert native.action_space == sync.action_space
    assert same(native.reset(seed=0), sync.reset(seed=0))
    ours, theirs = (
        make_sb3_env(ID, 3, full_infos=True).venv,
        DummyVecEnv([lambda: gym.make(ID)] * 3),
    )
    assert same(ours.reset(), theirs.reset())
    for actions in wander(native, 0, 30):
        assert same(native.step(actions), sync.step(actions))
        assert same(ours.step(actions), theirs.step(actions))


def test_copies_and_restored_states_continue_exactly():
    env, restored = gym.make(ID), gym.make(ID)
    record(env, 3, seed=0), restored.reset()
    restored.unwrapped.set_state(env.unwrapped.get_state())
    copied = copy.deepcopy(env)
    assert same(record(restored, 9), expected := record(env, 9))
    assert same(record(copied, 9), expected)


def test_the_random_agent_makes_every_choice():
    agent = make_agent("random", gym.make(ID))
    agent.reset(seed=0)
    assert {agent.act(None) for _ in range(99)} == set(range(7))


def test_each_press_of_a_key_is_one_choice():
    keyboard = keyboard_for(gym.make(ID).unwrapped.briefing, speed=0.0)
    presses = [pygame.Event(pygame.KEYDOWN, key=key) for key in (pygame.K_RIGHT, pygame.K_UP)]
    assert [keyboard.action(events) for events in (presses, [], [])] == [2, 3, 1]


def test_the_commands_take_it(cli, tmp_path, monkeypatch):
    import minari

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert "success" in cli("run", "Gears")[1]
    assert cli("bench", "Gears", "--episodes", 2, "--workers", 1)[0] == 0
    assert (tmp_path / "results" / "episodes.csv").read_text().count(",success,") == 2
    assert cli("record", "Gears", "--episodes", 1, "--name", "my/gears-v0")[0] == 0
    episode = minari.load_dataset("my/gears-v0")[0]
    assert episode.observations.shape == (7, 3, 2)
    assert episode.actions.tolist() == episode.rewards.tolist()
    assert "Use Stable-Baselines3 itself" in cli("train", "Gears", "--out", "p.npz")[2]

    frames = []

    def show(window, frame):
        frames.append(frame)
        window.closed = len(frames) == 8

    monkeypatch.setattr(Window, "show", show)
    assert cli("play", "Gears")[0] == 0
    assert len(frames) == 8
