"""The rules that every task obeys. A new task inherits them by being registered.

WHEELBASE_TASK names the one task to try, in place of all that ship. WHEELBASE_GOLDEN names the
folder of golden trajectories, to which a missing one is added if WHEELBASE_WRITE_GOLDEN is set.
"""

import copy
import itertools
import json
import os
import pickle
import random
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import shapely
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode

import wheelbase
from wheelbase.agents.lookup import probes_of
from wheelbase.bench.episodes import Trial, moments, run_episode
from wheelbase.bench.runner import benchmark_seeds
from wheelbase.envs.mixture import build_task
from wheelbase.registry import TASKS, find_task
from wheelbase.testing.helpers import (
    Scripted,
    finish,
    fitted,
    python,
    record,
    same,
    values_in,
    wander,
    wandering,
)

CHOSEN = os.environ.get("WHEELBASE_TASK")
VERSIONS = [find_task(CHOSEN)] if CHOSEN else [entry for entry in TASKS if not entry.module]
# An earlier version runs on the same kernels as the newest, and its golden trajectory pins it.
ENTRIES = VERSIONS if CHOSEN else [entry for entry in VERSIONS if entry is find_task(entry.name)]


def over(argument, choices_of):
    cases = [(entry, choice) for entry in ENTRIES for choice in choices_of(entry)]
    names = [f"{entry.name}-{choice}" for entry, choice in cases]
    return pytest.mark.parametrize(("entry", argument), cases, ids=names)


every_task = pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)
every_observation = over("observation", lambda entry: entry.load().options_type.observations)
every_scenario = over("scenario", lambda entry: entry.scenario_names)
default_and_hard = over(
    "scenario",
    lambda e: [name for name in e.scenario_names if name in (e.default_scenario, "hard")],
)


def needs_a_reference(entry):
    if not entry.agents:
        pytest.skip("register the task with an agent that can win it")


class TestCheckers:
    @every_observation
    def test_gymnasium_and_sb3_have_nothing_to_say(self, entry, observation):
        check_for_sb3 = pytest.importorskip("stable_baselines3.common.env_checker").check_env
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            # The spaces that another project defined are not ours to change.
            layout = gym.make(entry.id, observation=observation).unwrapped.layout
            if layout.table:
                warnings.filterwarnings("ignore", ".*has an unconventional shape")
            if layout.bound == np.inf:
                warnings.filterwarnings("ignore", ".*observation space m..imum value is -?infinity")
            check_env(gym.make(entry.id, observation=observation).unwrapped)
            env = gym.make(entry.id, observation=observation)
            check_for_sb3(env.unwrapped if layout.goal else env)  # it seeks compute_reward outside

    @every_task
    def test_info_always_has_the_same_keys_and_plain_types(self, entry):
        infos = [given[-1] for given in record(gym.make(entry.id), 300, seed=0)]
        assert len({tuple((k, type(v)) for k, v in info.items()) for info in infos}) == 1
        assert {type(value) for value in values_in(infos[0])} == {bool, int, float}
        assert {"is_success", "collision", "outcome", "cost", *entry.load().metrics} <= infos[
            0
        ].keys()

    @every_task
    def test_the_reward_is_the_sum_of_its_terms(self, entry):
        for given in record(gym.make(entry.id), 300, seed=0):
            terms = sum(value for key, value in given[-1].items() if key.startswith("reward_"))
            assert terms == pytest.approx(given[1] if len(given) == 5 else 0.0)

    @every_task
    def test_a_bad_action_raises_and_changes_nothing(self, entry):
        env, twin = gym.make(entry.id), gym.make(entry.id)
        env.reset(seed=1), twin.reset(seed=1)
        if choices := env.unwrapped.briefing.actions.choices:
            wrong, alike = [np.nan, -1, len(choices), 0.5, [0, 0]], (1.0, 1)
        else:
            size = env.action_space.shape[0]
            wrong = [[np.nan] * size, np.zeros(size + 1), np.zeros((1, size))]
            alike = [np.inf] * size, np.ones(size)
        for action in (*wrong, "left", None):
            with pytest.raises(ValueError, match="action"):
                env.unwrapped.step(action)
        assert same(env.step(alike[0]), twin.step(alike[1]))


class TestSeeds:
    @every_task
    def test_one_seed_fixes_all_later_episodes_across_processes(self, entry):
        code = f"""
import gymnasium as gym
from wheelbase.registry import find_task
from wheelbase.testing.helpers import record
find_task("{entry.locator}")
print(repr(record(gym.make("{entry.id}", max_episode_steps=40), 150, seed=7)))"""
        ours = record(gym.make(entry.id, max_episode_steps=40), 150, seed=7)
        assert python(code) == repr(ours)

    @every_observation
    def test_a_used_env_equals_a_fresh_one(self, entry, observation):
        used, fresh = (gym.make(entry.id, observation=observation, latency=0.2) for _ in range(2))
        other_seed = record(used, 30, seed=1)
        assert same(record(used, 30, seed=2), expected := record(fresh, 30, seed=2))
        assert not same(other_seed, expected)

    @every_task
    def test_global_generators_are_untouched(self, entry):
        before = random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]
        env = gym.make(entry.id, max_episode_steps=20)
        finish(env, entry.reference, seed=0)
        after = random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]
        assert before == after

    @every_task
    def test_copies_and_restored_states_continue_exactly(self, entry):
        env = gym.make(entry.id, latency=0.15, render_mode="rgb_array")
        record(env, 15, seed=3)
        env.render()
        restored = gym.make(entry.id, latency=0.15)
        restored.reset()
        restored.unwrapped.set_state(env.unwrapped.get_state())
        copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), restored]
        expected = record(env, 120)
        assert all(same(record(other, 120), expected) for other in copies)


class TestBatch:
    @every_task
    @pytest.mark.parametrize("mode", AutoresetMode)
    def test_native_equals_sync_across_episode_ends(self, entry, mode):
        native = gym.make_vec(entry.id, 5, autoreset_mode=mode, max_episode_steps=35)
        sync = gym.make_vec(
            entry.id, 5, "sync", vector_kwargs={"autoreset_mode": mode}, max_episode_steps=35
        )
        assert same(native.reset(seed=4), sync.reset(seed=4))
        ends = 0
        for actions in wander(native, 1, 150):
            ours = native.step(actions)
            assert same(ours, sync.step(actions))
            ended = ours[2] | ours[3]
            ends += ended.sum()
            if mode is AutoresetMode.DISABLED and ended.any():
                assert same(*(env.reset(options={"reset_mask": ended}) for env in (native, sync)))
        assert ends >= 15

    @every_observation
    def test_native_equals_sync_in_every_kind_of_observation(self, entry, observation):
        settings = {"observation": observation, "max_episode_steps": 5}
        native = gym.make_vec(entry.id, 2, autoreset_mode="SameStep", **settings)
        sync = gym.make_vec(entry.id, 2, "sync", {"autoreset_mode": "SameStep"}, **settings)
        assert same(native.reset(seed=0), sync.reset(seed=0))
        for actions in wander(native, 1, 7):
            assert same(native.step(actions), sync.step(actions))

    @every_task
    def test_the_thread_count_changes_nothing(self, entry):
        envs = [gym.make_vec(entry.id, 401, threads=n, max_episode_steps=25) for n in (1, 2, 3)]
        given = [[env.reset(seed=0)] for env in envs]
        for actions in wander(envs[0], 2, 40):
            for env, log in zip(envs, given, strict=True):
                log.append(env.step(actions))
        assert same(given[0], given[1])
        assert same(given[0], given[2])


def constant_fields(layout, batches):
    """Those with an element that never changes. Of a table, in which the ego is always present, a
    whole column must be constant."""
    constant = np.ptp(np.concatenate(batches), axis=0).ravel() == 0
    is_constant = np.all if layout.table else np.any
    return [name for name, where in layout.slices.items() if is_constant(constant[where])]


class TestObservations:
    @every_scenario
    def test_they_are_finite_and_in_bounds_under_any_actions(self, entry, scenario):
        envs = gym.make_vec(entry.id, 32, scenario=scenario, noise=3.0, latency=0.3)
        envs.reset(seed=0)
        for actions in 3.0 * wandering(3, 200, *envs.action_space.shape):
            observations, rewards, _, _, infos = envs.step(fitted(envs.action_space, actions))
            assert observations in envs.observation_space
            assert all(np.isfinite(values).all() for values in (rewards, *values_in(infos)))

    @every_observation
    def test_no_element_is_constant(self, entry, observation):
        if observation in ("camera", "goal"):
            pytest.skip("the corner of a picture may well be constant, and so may a goal")

        def space(scenario):
            options = {"scenario": scenario, "observation": observation}
            return build_task(entry.locator, options).briefing.layout.space()

        usual = space(entry.default_scenario)
        seen, scenarios = [], [name for name in entry.scenario_names if space(name) == usual]
        for scenario in scenarios:
            envs = gym.make_vec(entry.id, 64, scenario=scenario, observation=observation)
            seen.append(envs.reset(seed=0)[0])
            for actions in wander(envs, 4, 500):
                observations = envs.step(actions)[0]
                seen += [observations.min(0, keepdims=True), observations.max(0, keepdims=True)]
        # What only a competent driver gets to see. The world is the same whatever is observed.
        for scenario, seed in itertools.product(scenarios, range(3)):
            if not constant_fields(envs.layout, seen):
                break
            guide, env = (
                gym.make(entry.id, scenario=scenario, observation=o)
                for o in (entry.load().options_type.observations[0], observation)
            )
            agent, ended = wheelbase.make_agent(entry.reference, guide), False
            (sensed, _), _ = guide.reset(seed=seed), env.reset(seed=seed)
            while not ended:
                sensed, _, ended, _, _ = guide.step(action := agent.act(sensed))
                seen.append(env.step(action)[0][None])
        assert constant_fields(envs.layout, seen) == []


class TestCollisions:
    @every_scenario
    def test_no_episode_starts_in_collision_or_beyond_saving(self, entry, scenario):
        needs_a_reference(entry)
        options = {"scenario": scenario, "max_episode_steps": 15}
        env = gym.make(entry.id, **options)
        lost = wheelbase.Outcome.COLLISION, wheelbase.Outcome.OFF_ROAD
        for seed in range(12):
            env.reset(seed=seed)
            scene = env.unwrapped.scene()
            assert not shapely.intersects(scene.ego, scene.obstacles).any()
            outcome = finish(env, entry.reference, seed)[1]["outcome"]
            if outcome in lost and "expert" in entry.agents:
                privileged = gym.make(entry.id, observation="state", **options)
                outcome = finish(privileged, "expert", seed)[1]["outcome"]
            assert outcome not in lost

    @every_task
    def test_they_agree_with_shapely(self, entry):
        """The reference drives for a while, then a fool takes over."""
        env, collisions = gym.make(entry.id), 0
        if env.unwrapped.briefing.priors.get("rules", {}).get("blind_spot"):  # it stops every fool
            lawless = {"base": entry.default_scenario, "rules": {"blind_spot": 0}}
            env = gym.make(entry.id, scenario=lawless)
        agent = wheelbase.make_agent(entry.reference, env)
        steers = "steering" in env.unwrapped.briefing.actions.slices
        for seed in range(100):
            if seed >= 16 and (collisions or not steers):  # a rule may stop many a fool first
                break
            observation, _ = env.reset(seed=seed)
            agent.reset(seed=seed)
            for step, action in enumerate(wander(env, seed, 400)):
                sensible = np.array(agent.act(observation))
                if step > 2 * (seed % 16) and not sensible.shape:  # a choice
                    sensible = action
                elif step > 2 * (seed % 16):
                    sensible[0], sensible[1:] = 1.0, sensible[1:] if seed % 2 else action[1:]
                observation, _, terminated, _, info = env.step(sensible)
                scene = env.unwrapped.scene()
                gap = shapely.distance(scene.ego, scene.obstacles).min(initial=np.inf)
                assert gap <= entry.load().near_miss if info["collision"] else gap > 0.0
                if terminated:
                    collisions += info["collision"]
                    break
        assert collisions or not steers


class TestReward:
    @every_task
    def test_it_cannot_be_gamed(self, entry):
        needs_a_reference(entry)
        env = gym.make(entry.id)
        actions, seeds = env.unwrapped.briefing.actions, range(4)
        if actions.choices:
            pytest.skip("these tricks are of speed and steering")
        still = np.clip(-actions.centre / actions.half_range, -1, 1)
        if "pedal" in actions.slices:
            still[0] = -1.0

        def push(first, rest):
            return np.array([first] + [rest] * (actions.size - 1))

        tricks = {
            "standing still": lambda _: still,
            "spinning": lambda _: push(0.5, 1.0),
            "weaving": lambda step: push(0.3, 0.1 * np.cos(step / 2)),
            "shuffling": lambda step: push(np.sign(np.sin(step / 4)), 0.0),
            "reversing": lambda _: push(-1.0, 0.0),
            "charging": lambda _: push(1.0, 0.0),
            "crashing early": lambda _: push(1.0, -1.0),
        }
        seeds = seeds if "steering" in actions.slices else seeds[:2]  # these episodes are long
        honest = [finish(env, entry.reference, seed)[0] for seed in seeds]
        for name, trick in tricks.items():
            for seed in seeds:
                total, info = finish(env, Scripted(trick), seed)
                assert total < honest[seed], name
                assert not info["is_success"], name

    @every_task
    def test_a_time_limit_only_truncates(self, entry):
        env = gym.make(entry.id, max_episode_steps=3)
        *_, last = moments(env, wheelbase.make_agent(entry.reference, env), seed=0)
        assert last.ended
        assert last.info["outcome"] == wheelbase.Outcome.RUNNING


class TestOnlyTheSkillWins:
    """On a few seeds. `wheelbase bench --agents probes,expert --episodes 200` is the full proof."""

    FEW, MANY = 4, 100

    def play(self, entry, agent, scenario, count=FEW):
        trial = Trial(entry.locator, agent, {"scenario": scenario})
        episodes = [run_episode(trial, seed) for seed in benchmark_seeds(count)]
        assert [episode.error for episode in episodes if episode.error] == []
        wins = sum(episode.outcome == "success" for episode in episodes)
        return wins, sum(episode.total_reward for episode in episodes)

    @default_and_hard
    def test_every_probe_fails(self, entry, scenario):
        if not entry.probes:
            pytest.skip("register the task with probes")
        needs_a_reference(entry)
        _, honest = self.play(entry, entry.reference, scenario)
        for probe in probes_of(entry.locator):
            wins, total = self.play(entry, probe, scenario)
            if wins > 1:  # as may happen by chance
                assert self.play(entry, probe, scenario, self.MANY)[0] <= 0.1 * self.MANY, probe
            # In `hard` the reference fails often, so a few seeds say little of its return.
            assert total < honest or scenario == "hard", probe

    @default_and_hard
    def test_the_expert_wins(self, entry, scenario):
        if "expert" not in entry.agents:
            pytest.skip("register the task with an agent named expert")
        assert self.play(entry, "expert", scenario)[0] == self.FEW


@pytest.mark.parametrize("entry", VERSIONS, ids=lambda entry: f"{entry.name}-v{entry.version}")
def test_a_golden_trajectory_pins_each_id(entry):
    """Once an id is released, other behaviour needs a new version, not a new file."""
    if not os.environ.get("WHEELBASE_GOLDEN"):
        pytest.skip("name a folder of golden trajectories, with --golden")
    trace = {}
    for scenario in entry.scenario_names:
        envs = gym.make_vec(entry.id, 8, scenario=scenario)
        envs.reset(seed=0)
        rewards, trace[scenario] = 0.0, []
        phases = np.arange(np.prod(envs.action_space.shape)).reshape(8, -1)
        for step in range(1, 301):
            actions = np.sin(0.2 * step + phases) * np.linspace(0.0, 1.0, 8)[:, None] ** 3
            if envs.briefing.actions.choices:
                actions = fitted(envs.action_space, np.sin(0.7 * step * (1 + phases[:, 0])))
            else:
                actions[:, 0] += 0.4
            observations, reward, *_ = envs.step(actions)
            rewards += reward.sum()
            if step % 50 == 0:
                weights = np.cos(np.arange(observations.size))
                trace[scenario] += [round(observations.ravel() @ weights, 5), round(rewards, 5)]
    path = Path(os.environ["WHEELBASE_GOLDEN"]) / f"{entry.name}-v{entry.version}.json"
    if os.environ.get("WHEELBASE_WRITE_GOLDEN") and not path.exists():
        lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in trace.items())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for scenario, values in json.loads(path.read_text()).items():
        np.testing.assert_allclose(trace[scenario], values, atol=1e-3, err_msg=scenario)


@every_task
def test_stepping_loads_nothing_heavy_and_rendering_needs_no_display(entry):
    code = f"""
import sys, gymnasium as gym, wheelbase
wheelbase.registry.find_task("{entry.locator}")
env = gym.make("{entry.id}", render_mode="rgb_array")
env.step(wheelbase.make_agent("{entry.reference}", env).act(env.reset(seed=0)[0]))
print([name for name in ("pygame", "cv2", "torch", "serial") if name in sys.modules])
frame = env.render()
print(frame.dtype, frame.shape[2], frame.std() > 10)"""
    headless = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and "SDL" not in k}
    assert python(code, env=headless).splitlines() == ["[]", "uint8 3 True"]


@every_task
def test_a_second_process_compiles_nothing(entry):
    gym.make(entry.id).reset(seed=0)
    code = f"""
import sys, gymnasium as gym, wheelbase
sys.stderr = sys.stdout
gym.make(wheelbase.registry.find_task("{entry.locator}").id).reset(seed=0)"""
    assert "compiling" not in python(code)
