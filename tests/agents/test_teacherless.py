"""The recipes of -v1, which have no teacher, and the policies that they gave."""

import dataclasses
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from tests.helpers import finish
from wheelbase import make_agent
from wheelbase.agents.learned.policy import load_policy
from wheelbase.agents.lookup import agent_names
from wheelbase.agents.training.recipe import Recipe
from wheelbase.agents.training.tuned import find_recipe
from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.settings import build

TASKS = ("Highway", "Parking", "PullOut", "TrafficJam")
TINY = {"steps": 2048, "envs": 16, "batch": 128, "evaluate_every": 512, "evaluation_episodes": 4}


def shipped(task):
    return load_policy(Path(agent_names(task)["ppo"]))


def successes(task, count, **options):
    envs = gym.make_vec(f"wheelbase/{task}-v1", count, threads=1, **options)
    agent, (observations, _) = make_agent("ppo", envs), envs.reset(seed=900_000_000)
    running, won = np.ones(count, bool), 0
    while running.any():
        observations, _, terminated, truncated, infos = envs.step(agent.act(observations))
        won += (running & infos["is_success"]).sum()
        running &= ~(terminated | truncated)
    return won


@pytest.mark.parametrize("task", TASKS)
def test_a_shipped_policy_came_from_todays_recipe_and_had_no_teacher(task):
    policy = shipped(task)
    recipe = build(Recipe, policy.recipe)
    assert recipe == find_recipe(task, seed=recipe.seed)
    assert (policy.env_id, recipe.imitation.teacher) == (f"wheelbase/{task}-v1", "")
    assert Path(agent_names(task)["ppo"]).stat().st_size < 10**6


@pytest.mark.parametrize("task", TASKS)
def test_a_shipped_policy_mostly_succeeds(task):
    assert successes(task, 40, repeat=3) >= 30


@pytest.mark.parametrize("lane", [0, 1])
def test_trafficjams_policy_obeys_its_driver_on_an_open_road_that_it_has_never_seen(lane):
    requests = [{"at_time": 5, "to_lane": 1 - lane}, {"at_time": 30, "to_speed": 4}]
    scenario = {"road": {"length": 611}, "ego": {"lane": lane}, "requests": requests}
    assert successes("TrafficJam", 20, scenario=scenario, repeat=3) >= 16


def test_the_robot_has_a_recipe_and_a_policy_of_its_own():
    path = Path(agent_names("Highway")["ppo"])
    recipe = build(Recipe, load_policy(path.parent / "robot" / path.name).recipe)
    assert recipe == find_recipe("Highway", mixture=[{"scenario": "lab"}])
    assert recipe.levels != find_recipe("Highway").levels
    assert successes("Highway", 40, scenario="lab") >= 36
    with pytest.raises(InputError, match="another layout"):
        make_agent("ppo", gym.make("wheelbase/Highway-v1", scenario="motorway"))


def test_a_setting_that_sac_ignores_is_pointed_out():
    with pytest.warns(InputWarning, match="Only PPO has entropy"):
        find_recipe("Parking", algorithm="sac", entropy=0.1)


@pytest.mark.parametrize("task", TASKS)
def test_a_policy_drives_alike_whether_it_or_the_env_holds_its_actions(task):
    held, holding = (finish(gym.make(f"wheelbase/{task}-v1", repeat=n), "ppo", 3) for n in (3, 1))
    assert holding[0] == pytest.approx(held[0], abs=1e-9)


def test_a_curriculum_leads_up_to_the_mixture_and_the_file_acts_as_the_learner_did(tmp_path):
    from wheelbase.agents.training.trainer import Trainer

    stages = [{"until": 0.5, "mixture": [{"scenario": "easy"}], "caution": -5}]
    recipe = find_recipe("PullOut", curriculum=stages, adapting=0.5, bfloat16=False, **TINY)
    met = []

    def progress(*_):
        envs = trainer.model.env
        met.append((envs.briefings[0].priors["queue_gap"][1], envs.stage.caution, envs.mean.sum()))

    trainer = Trainer("PullOut", recipe, tmp_path / "p.npz", progress)
    trainer.run()
    assert (met[0][:2], met[-1][:2]) == ((4.0, -5), (2.5, recipe.caution))  # `easy`, then `street`
    means = [mean for *_, mean in met]
    assert len(set(means[:20])) > 10 > len(set(means[-20:])) == 1

    envs = trainer.model.env
    trainer.policy().save(tmp_path / "last.npz")
    chosen = trainer.model.predict(envs.reset(), deterministic=True)[0]
    actions = [[recipe.levels[0][speed], recipe.levels[1][turn]] for speed, turn in chosen]
    assert load_policy(tmp_path / "last.npz").act(envs.features) == pytest.approx(np.array(actions))


def test_a_network_that_fails_a_stage_gives_way_to_a_new_one(tmp_path):
    from wheelbase.agents.training.trainer import Trainer

    stages = [{"until": 0.5, "mixture": [{"scenario": "hard"}], "least_success": 0.9}]
    recipe = find_recipe("PullOut", curriculum=stages, bfloat16=False, **TINY)
    trainer = Trainer("PullOut", recipe, tmp_path / "p.npz", lambda *_: None)
    first = trainer.model
    with pytest.warns(InputWarning, match="A new network begins"):
        trainer.run()
    assert trainer.model is not first
    assert (trainer.model.num_timesteps, trainer.model.env.stage) == (2048, recipe.curriculum[0])


def test_a_mistake_in_a_late_stage_is_found_before_any_training(tmp_path):
    from wheelbase.agents.training.trainer import Trainer

    stages = [{"until": 0.5}, {"until": 0.9, "mixture": [{"repeat": 7}]}]
    recipe = find_recipe("PullOut", curriculum=stages, **TINY)
    with pytest.raises(InputError, match="one repeat"):
        Trainer("PullOut", recipe, tmp_path / "p.npz", print)


@pytest.mark.parametrize("memory", [{"fields": ["lane"]}, {"view": "strips"}])
def test_a_memory_of_fields_that_the_env_lacks_is_refused(tmp_path, memory):
    from wheelbase.agents.training.trainer import Trainer

    with pytest.raises(InputError, match="The memory reads 'lane'"):
        Trainer("Highway", find_recipe("Highway", memory=memory, **TINY), tmp_path / "p.npz", print)


def test_a_setting_that_brings_in_a_teacher_says_so():
    with pytest.warns(InputWarning, match="begins by cloning hans"):
        find_recipe("Highway", exploration=[0.1])


def test_the_tuned_curriculum_takes_a_users_options_or_is_left_out_with_a_note():
    recipe = find_recipe("Highway", mixture=[{"scenario": "single", "vehicle": {"wheelbase": 2.9}}])
    first = recipe.stage_at(0.0).mixture[0]
    assert (first["vehicle"], first["scenario"]["base"]) == ({"wheelbase": 2.9}, "easy")
    with pytest.warns(InputWarning, match="curriculum does not fit"):
        assert not find_recipe("Highway", mixture=[{"scenario": "motorway"}]).curriculum


def test_a_stages_scenario_file_lies_beside_the_config(tmp_path):
    config = tmp_path / "c.toml"
    (tmp_path / "mine.toml").touch()
    config.write_text("curriculum = [{ until = 0.5, mixture = [{ scenario = 'mine.toml' }] }]")
    assert find_recipe("Highway", config).stage_at(0.4).mixture == (
        {"scenario": f"{tmp_path}/mine.toml"},
    )


@pytest.mark.parametrize(
    "change", [{"algorithm": "sac"}, {"imitation": {"teacher": "seva"}}, {"exploration": [0.3]}]
)
def test_settings_for_continuous_actions_change_the_recipe_of_version_0(change):
    assert find_recipe("Parking", **change) == find_recipe("Parking-v0", **change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"curriculum": [{"until": 0.5}, {"until": 0.2}]}, "must end after the one before"),
        ({"levels": [[0], [0, 1]]}, "two or more"),
        ({"levels": [[0, 2], [0, 1]]}, "levels"),
        ({"levels": [[0, 1], [0, 1]], "algorithm": "sac"}, "PPO with no teacher"),
    ],
)
def test_a_recipe_that_cannot_work_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        find_recipe("Highway", **change)


@pytest.mark.parametrize("levels", [[[0, 1]], [[0] * 6, [2] * 9], [[0] * 6, [0] * 8]])
def test_a_file_whose_levels_do_not_fit_is_refused(levels, tmp_path):
    dataclasses.replace(shipped("Highway"), levels=levels).save(tmp_path / "p.npz")
    with pytest.raises(InputError, match="damaged"):
        load_policy(tmp_path / "p.npz")


def test_the_quick_distribution_is_stable_baselines_own():
    import torch
    from stable_baselines3.common.distributions import MultiCategoricalDistribution

    from wheelbase.agents.training.networks import LevelDistribution

    torch.manual_seed(0)
    logits = 2.0 * torch.randn(1, 7).repeat(20_000, 1)
    ours = LevelDistribution([3, 4]).proba_distribution(logits)
    theirs = MultiCategoricalDistribution([3, 4]).proba_distribution(logits)
    drawn = ours.sample()
    assert torch.allclose(ours.log_prob(drawn), theirs.log_prob(drawn), atol=1e-5)
    assert torch.allclose(ours.entropy(), theirs.entropy(), atol=1e-5)
    assert torch.equal(ours.mode(), theirs.mode())
    for column, part in zip(drawn.T, theirs.distribution, strict=True):
        shares = torch.bincount(column, minlength=part.probs.shape[1]) / len(column)
        assert torch.allclose(shares, part.probs[0], atol=0.015)


def test_every_entry_of_a_mixture_must_have_a_continuous_action():
    from wheelbase.agents.training.mixture import Mixture

    with pytest.raises(InputError, match="continuous action"):
        Mixture("Highway", Recipe(mixture=({}, {"action": "meta"})), 2, seed=0)
