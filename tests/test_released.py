"""What users stored with a release opens whole, and goes on as it did."""

import csv
import gzip
import json
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from tests.helpers import make
from tests.released.write import trace
from wheelbase.agents.training.tuned import find_recipe
from wheelbase.bench.suite import read_suite
from wheelbase.formats.settings import read_settings
from wheelbase.hardware.robot import Robot
from wheelbase.registry import all_tasks
from wheelbase.sensors.imaging.camera_file import read_camera

FOLDER = Path(__file__).parent / "released" / "0.1"


def stored(name):
    return pickle.loads(gzip.decompress((FOLDER / f"{name}.pickle.gz").read_bytes()))


def title(saved):
    step = saved["state"]["states"]["steps"][0]
    return f"{saved['task']}-{saved['state']['options']['scenario']}-{step}"


@pytest.mark.parametrize("saved", stored("states"), ids=title)
def test_a_state_continues_as_it_did(saved):
    env = make(saved["task"], **saved["options"])
    env.reset(seed=99)
    env.unwrapped.set_state(saved["state"])
    # Not to the last bit, which another machine's mathematics library may round otherwise.
    np.testing.assert_allclose(trace(env, saved["actions"]), saved["trace"], rtol=0, atol=1e-6)


def test_a_batchs_state_continues_as_it_did():
    saved, envs = stored("batch"), gym.make_vec("wheelbase/Highway-v0", 3)
    envs.set_state(saved["state"])
    rewards = [envs.step(saved["actions"])[1] for _ in saved["rewards"]]
    np.testing.assert_allclose(rewards, saved["rewards"], rtol=0, atol=1e-9)


def test_a_policy_and_a_baseline_repeat_the_stored_results(cli, tmp_path):
    agents = f"seva,{FOLDER / 'policy.npz'}"
    arguments = "--agents", agents, "--episodes", 4, "--workers", 1, "--out", tmp_path
    assert cli("bench", "PullOut-v0", *arguments)[0] == 0
    then, now = (
        list(csv.DictReader((folder / "episodes.csv").read_text().splitlines()))
        for folder in (FOLDER, tmp_path)
    )
    for old, new in zip(then, now, strict=True):
        assert old.keys() <= new.keys()
        for key in ("task", "scenario", "seed", "outcome", "steps"):
            assert old[key] == new[key]
        assert float(new["return"]) == pytest.approx(float(old["return"]), abs=1e-4)
    then, now = (json.loads((folder / "summary.json").read_text()) for folder in (FOLDER, tmp_path))
    assert then["comparisons"][0].keys() <= now["comparisons"][0].keys()
    assert then["comparisons"][0]["options"].items() <= now["comparisons"][0]["options"].items()


def test_a_drive_log_is_localized(cli, tmp_path):
    log, out = FOLDER / "log", tmp_path / "poses.csv"
    status, _, errors = cli("localize", log, "--map", log / "map.csv", "--out", out)
    assert status == 0, errors
    env = make("Localization")
    env.reset(seed=3)  # the drive that was logged
    for _ in range(400):
        env.step(np.zeros(3))
    last = np.loadtxt(out, delimiter=",", skiprows=1, usecols=(1, 2))[-1]
    assert last == pytest.approx(env.unwrapped.scene().pose[:2], abs=0.6)


def test_robot_camera_suite_and_recipe_files_open():
    configs = FOLDER / "configs"
    robots = [read_settings(path, Robot) for path in sorted(configs.glob("robots/*.toml"))]
    assert [robot.protocol for robot in robots] == ["arduino", "rflex", "vesc"]
    assert read_camera(configs / "cameras/kitti.toml", Path(), (375, 1242)).focal_px > 700
    trials, episodes = read_suite(configs / "suites/full.toml")
    assert episodes == 200
    assert {trial.entry for trial in trials} == set(all_tasks())  # its first group names none
    assert not find_recipe("Highway", configs / "training/from-scratch.toml").imitation.teacher
