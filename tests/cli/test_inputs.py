"""What a user types or passes: near misses, NumPy's numbers, and agents with little to them."""

import functools
from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest

import wheelbase
from tests.bench.agents import Counts, Peeks
from wheelbase.errors import InputError, suggestion
from wheelbase.formats.settings import build, setting

NAMES = ["Parking", "hans", "ppo", "random", "latency", "noise", "probe-dab", "scenario", "seed"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("HANS", "hans"), ("hnas", "hans"), ("ppo2", "ppo"), ("senaryo", "scenario")],
)
def test_a_slip_of_the_hand_gets_a_suggestion(typed, meant):
    assert suggestion(typed, NAMES) == f" Did you mean {meant!r}?"


@pytest.mark.parametrize("typed", ["Racing", "hard", "trpo", "lanes", "probe-foo", "none", ""])
def test_another_word_gets_none(typed):
    assert suggestion(typed, NAMES) == ""


def test_numpys_scalars_make_the_same_env_as_pythons():
    def options(real, whole):
        vehicle = {"max_steering": real(1.2)}  # its limit, which the nearest float32 is above
        given = {"noise": real(0.3), "lanes": whole(3), "latency": np.array([0, 0.1], real)}
        return gym.make("wheelbase/Highway-v1", vehicle=vehicle, **given).unwrapped.task.options

    assert options(np.float32, np.int8) == options(np.longdouble, np.uint64) == options(float, int)


def test_an_agents_settings_take_numpys_values():
    @dataclass
    class Tuning:
        on: bool = False
        gains: tuple[float, ...] = setting((), 0.0, 1.2)

    given = {"on": np.True_, "gains": np.array([0.5, 1.2], np.float32)}
    assert build(Tuning, given) == Tuning(True, (0.5, 1.2))


def test_an_agent_with_no_reset_begins_each_episode_anew():
    env = gym.make("wheelbase/Highway-v1")
    agent, seen = wheelbase.make_agent(Counts, env), env.reset(seed=0)[0]
    agent.act(seen)
    assert agent.steps == 1
    agent.reset(seed=0)
    assert agent.steps == 0

    envs = gym.make_vec("wheelbase/Highway-v1", 2)
    batch = wheelbase.make_agent("tests.bench.agents:Counts", envs)
    batch.reset()
    first = batch.act(envs.reset(seed=0)[0])
    assert (batch.act(envs.step(first)[0]) != first).any()
    assert (batch.act(envs.reset(seed=0)[0]) == first).all()


def test_a_partial_declares_what_its_class_does():
    with pytest.raises(InputError, match="Peeks cannot read observation='sensors'"):
        wheelbase.make_agent(functools.partial(Peeks), gym.make("wheelbase/Highway-v1"))
