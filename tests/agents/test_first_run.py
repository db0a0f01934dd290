"""The example that a newcomer runs first. benchmarks/curves.py has every task, over three seeds."""

import runpy
import sys
from pathlib import Path

import pytest

from benchmarks.curves import TASKS, success, zoo_settings

EXAMPLE = Path(__file__).parents[2] / "examples" / "first_policy.py"


@pytest.fixture
def example(tmp_path, monkeypatch):
    def run(task, steps):
        monkeypatch.setattr(sys, "argv", [EXAMPLE.name, task, str(steps)])
        return runpy.run_path(str(EXAMPLE))

    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.parametrize("task", TASKS)
def test_it_has_the_settings_of_the_zoo_file(task, example):
    made, zoo = example(task, 0), zoo_settings("ppo", task)
    model, shared = made["model"], {"scenario": "easy", "max_episode_steps": 120}
    assert (made["steps"], made["options"] | shared) == (zoo["n_timesteps"], zoo["env_kwargs"])
    for name in ("n_envs", "n_steps", "batch_size", "n_epochs", "gamma", "gae_lambda"):
        assert getattr(model, name) == zoo[name], name
    assert model.policy_kwargs == zoo["policy_kwargs"]
    assert model.lr_schedule(0.5) == zoo["learning_rate"](0.5)


def test_it_learns_to_overtake(example):
    model = example("Highway", 400_000)["model"]
    assert success(model, "Highway", zoo_settings("ppo", "Highway")["env_kwargs"]) >= 0.9
