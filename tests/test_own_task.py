"""A task from a user's own package: examples/bay_parking."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import python

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "examples" / "bay_parking"
ENVIRONMENT = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(PACKAGE)])}
TASK = "bay_parking:BayParking"
# Tasks that differ only in a constant of one stage, all in one module.
FAMILY = """
import gymnasium as gym, numpy as np, wheelbase, wheelbase.authoring as wb
from bay_parking.task import BayParking

def variant(name, pay, fails=False):
    @wb.kernel
    def judge(state, setup):
        if fails and state.ego.speed > 0.0:
            raise ArithmeticError("it moved")
        state.info.reward_approach = pay
    kind = type(name, (BayParking,), {"stages": BayParking.stages._replace(judge=judge)})
    return wheelbase.register_task(name, kind, max_episode_steps=9)
"""


def command(*words, cwd):
    words = [sys.executable, "-m", "wheelbase", *map(str, words)]
    done = subprocess.run(words, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_package_is_short_and_uses_only_public_names():
    files = [path for path in PACKAGE.rglob("*") if path.suffix in (".py", ".toml")]
    lines = [line for path in files for line in path.read_text().splitlines()]
    assert len(lines) < 200
    imported = {
        line.split()[1] for line in lines if line.startswith(("from wheel", "import wheel"))
    }
    assert imported == {"wheelbase", "wheelbase.authoring"}


def test_it_obeys_the_rules_of_every_task(tmp_path):
    said = command("check-task", TASK, "--golden", "golden", cwd=tmp_path)
    assert " passed" in said
    assert " 2 skipped" in said
    assert "register the task with probes" in said
    assert "register the task with an agent named expert" in said
    assert (tmp_path / "golden" / "BayParking-v0.json").exists()


def test_it_is_shown_trained_and_compared(tmp_path):
    (tmp_path / "mine.toml").write_text("bay_width = 2.9")
    (tmp_path / "recipe.toml").write_text("envs = 8\nbatch = 64\nevaluation_episodes = 2")
    setting = "--set", "scenario=mine.toml"
    command("show", TASK, *setting, cwd=tmp_path)
    training = "--config", "recipe.toml", "--steps", 512, "--set", "repeat=4", "--out", "p.npz"
    command("train", TASK, *setting, *training, cwd=tmp_path)
    agents = "--agents", "reverser,p.npz", "--episodes", 3, "--workers", 2
    command("bench", TASK, *setting, *agents, cwd=tmp_path)
    rows = (tmp_path / "results" / "episodes.csv").read_text()
    assert rows.count(",reverser,") == rows.count(",success,") == rows.count(",p.npz,") == 3
    assert (tmp_path / "starts.png").exists()


def test_two_tasks_in_one_module_keep_their_own_code():
    code = """
for name in ORDER:
    env = gym.make(variant(name, {"One": 1.0, "Two": 2.0}[name]))
    env.reset(seed=0)
    print(env.step([0.0, 0.0])[1])"""
    for order, rewards in ((["One"], "1.0"), (["Two"], "2.0"), (["Two", "One"], "2.0\n1.0")):
        assert python(f"{FAMILY}\nORDER = {order}{code}", env=ENVIRONMENT) == rewards


def test_an_exception_on_any_thread_is_raised_and_the_batch_can_be_reset():
    code = """
envs = gym.make_vec(variant("Failing", 0.0, fails=True), 3072, threads=3)
for env in (0, 1500, 3071) * 5:
    envs.reset(seed=0)
    actions = np.zeros((3072, 2))
    envs.step(actions)
    actions[env, 0] = 1.0
    try:
        envs.step(actions)
    except ArithmeticError as error:
        print(error)"""
    assert python(FAMILY + code, env=ENVIRONMENT).splitlines() == ["it moved"] * 15


def test_a_shipped_name_cannot_be_taken():
    import wheelbase

    with pytest.raises(ValueError, match="named Highway already"):
        wheelbase.register_task("highway", "mine:Task", max_episode_steps=9, version=7)
