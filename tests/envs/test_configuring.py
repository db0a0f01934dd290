"""Rewards, repeats, drawn conditions and `configure`, alike on every task and every shell."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from numba.core import event

import wheelbase
from tests.helpers import finish, make
from wheelbase.envs.batch import Batch
from wheelbase.hardware.plant import Follower
from wheelbase.registry import all_tasks
from wheelbase.testing.helpers import record, same, wander

every_task = pytest.mark.parametrize("entry", all_tasks(), ids=lambda entry: entry.id)


def two_scenarios(entry):
    """Whose layouts fit the default's."""
    names = {"Highway": "double", "Localization": "sparse", "TrafficJam": "cut-in"}
    return entry.default_scenario, names.get(entry.name, entry.scenario_names[2])


def varied(entry):
    drawn = {"scenario": list(two_scenarios(entry)), "noise": [0.5, 2.0], "latency": [0.0, 0.3]}
    if entry.name == "HighwayFast":
        return drawn | {"config": {"lanes_count": 2}, "reward": {"collision": 0.5}}
    return drawn | {
        "vehicle": {"speed_lag": [0.1, 0.5], "steering_lag": [0.05, 0.2]},
        "reward": {"outcome": 0.5},
    }


@every_task
def test_weights_multiply_their_terms_and_change_nothing_else(entry):
    plain = record(gym.make(entry.id), 300, seed=0)
    terms = [key for key in plain[0][1] if key.startswith("reward_")]
    weights = dict(zip(terms, (0.0, 2.0, -1.5), strict=False))
    reward = {key.removeprefix("reward_"): weight for key, weight in weights.items()}
    for one, other in zip(plain, record(gym.make(entry.id, reward=reward), 300, 0), strict=True):
        expected = one[-1] | {key: weight * one[-1][key] for key, weight in weights.items()}
        assert same(one[0], other[0])
        assert other[-1] == expected
        assert len(one) == 2 or other[1] == pytest.approx(sum(expected[key] for key in terms))


@every_task
def test_a_repeated_action_is_that_many_steps(entry):
    slow, quick = gym.make(entry.id, latency=0.1), gym.make(entry.id, latency=0.1, repeat=4)
    assert quick.unwrapped.briefing.period == 4 * slow.unwrapped.briefing.period
    slow.reset(seed=0), quick.reset(seed=0)
    for action in wander(slow, 0, 80):
        steps = [slow.step(action)]
        while len(steps) < 4 and not steps[-1][2]:
            steps.append(slow.step(action))
        observation, reward, ended, _, info = quick.step(action)
        assert same((observation, ended), (steps[-1][0], steps[-1][2]))
        assert reward == sum(step[1] for step in steps)
        sums = {k: sum(step[4][k] for step in steps) for k in info if k.startswith("reward_")}
        assert info == steps[-1][4] | sums
        if ended:
            slow.reset(), quick.reset()


@pytest.mark.parametrize("seed", range(3))
def test_on_a_robot_too_a_repeated_action_is_that_many_steps(seed):
    """The car rolls on until it hits the one ahead, in the middle of an action or at its end."""
    totals = []
    for repeat in (1, 3):
        batch = Batch(
            "TrafficJam-v0", {"repeat": repeat, "scenario": {"cars": [{"gap": 9.1 + seed}]}}, 1
        )
        batch.start(np.ones(1, bool), {0: seed})
        world, total = Follower(batch), 0.0
        while not world.state["outcome"]:
            world.act(np.array([[0.5, 0.0]]))
            for _ in range(world.substeps):
                if not world.state["outcome"]:
                    world.move(1.0, 0.0, 10.0, 0.0)
            total += world.conclude()[0, 0]
        totals.append((total, world.state["steps"], *world.command))
    assert totals[1] == pytest.approx(totals[0])
    assert totals[0][1] == 10 + seed


def test_latency_lag_and_noise_are_drawn_for_each_episode():
    """Each is measured from the car's answer to a step in its command, or from its readings."""
    options = {"noise": [0.0, 4.0], "latency": [0.1, 0.5], "vehicle": {"speed_lag": [0.2, 0.8]}}
    envs = gym.make_vec("wheelbase/Highway-v0", 200, scenario={"ego": {"speed": 20}}, **options)
    envs.reset(seed=0)
    actions = np.tile(envs.briefing.actions.encode(speed=20.2, steering=0.0), (200, 1))
    steps = [envs.step(actions) for _ in range(40)]
    true = np.array([step[4]["speed"] for step in steps])
    to_go = 20.2 - true
    lags = 0.1 / np.log(to_go[7] / to_go[8])
    latencies = 0.9 + lags * np.log(to_go[8] / 0.2)
    read = envs.layout.decode(np.array([step[0] for step in steps]))["speed"]
    levels = (read / true).std(axis=0) / 0.005
    assert np.quantile(lags, [0, 0.5, 1]) == pytest.approx([0.2, 0.5, 0.8], abs=0.05)
    assert np.quantile(latencies, [0, 0.5, 1]) == pytest.approx([0.1, 0.3, 0.5], abs=0.04)
    assert np.quantile(levels, [0, 0.25, 0.75]) == pytest.approx([0, 1, 3], abs=0.4)
    assert envs.briefing.latency == 0.3


@every_task
def test_configure_takes_effect_at_the_next_reset_and_compiles_nothing(entry):
    changes = varied(entry) | {"scenario": two_scenarios(entry)[1]}
    env, untouched, made_so = gym.make(entry.id), gym.make(entry.id), gym.make(entry.id, **changes)
    env.reset(seed=0), untouched.reset(seed=0)
    with event.install_recorder("numba:compile") as compiled:
        env.unwrapped.configure(**changes)
        still = np.zeros(env.action_space.shape)
        assert all(same(env.step(still), untouched.step(still)) for _ in range(5))
        assert same(record(env, 60, seed=5), record(made_so, 60, seed=5))
    assert [one for _, one in compiled.buffer if "_run" in str(one.data["dispatcher"])] == []
    assert env.unwrapped.briefing.latency == 0.15


@every_task
def test_a_scenario_given_to_reset_is_for_that_episode_alone(entry):
    usual, other = two_scenarios(entry)
    env = gym.make(entry.id)
    assert same(
        env.reset(seed=1, options={"scenario": {"base": other}}),
        gym.make(entry.id, scenario=other).reset(seed=1),
    )
    assert same(record(env, 9, seed=1), record(gym.make(entry.id, scenario=usual), 9, seed=1))


@every_task
def test_the_batch_and_the_sb3_adapter_do_as_the_single_env(entry):
    from stable_baselines3.common.vec_env import DummyVecEnv

    options = {"max_episode_steps": 7, "repeat": 2}
    native = gym.make_vec(entry.id, 4, **options)
    sync = gym.make_vec(entry.id, 4, "sync", **options)
    ours = wheelbase.agents.make_sb3_env(entry.id, 4, seed=0, **options)
    theirs = DummyVecEnv([lambda: gym.make(entry.id, **options)] * 4)
    theirs.seed(0)
    once = {"scenario": two_scenarios(entry)[1]}
    assert same(native.reset(seed=0, options=once), sync.reset(seed=0, options=once))
    for venv in (ours, theirs):
        venv.set_options([{}, once, {}, once])
    assert same(ours.reset(), theirs.reset())
    for step, actions in enumerate(wander(native, 1, 40)):
        if step == 10:
            native.unwrapped.configure(**varied(entry))
            sync.call("configure", **varied(entry))
            for venv in (ours, theirs):
                venv.env_method("configure", indices=[1, 2], **varied(entry))
        assert same(native.step(actions), sync.step(actions))
        assert same(ours.step(actions)[:3], theirs.step(actions)[:3])
    for name, shells in (("briefing", (native, sync)), ("briefing", (ours, theirs))):
        one, other = ([b.latency for b in shell.get_attr(name)] for shell in shells)
        assert one == other


@every_task
def test_a_copy_of_a_configured_env_continues_exactly(entry):
    env, restored = gym.make(entry.id, max_episode_steps=9), gym.make(entry.id, max_episode_steps=9)
    env.unwrapped.configure(**varied(entry))
    env.reset(seed=0, options={"scenario": two_scenarios(entry)[1]}), restored.reset()
    record(env, 4)
    restored.unwrapped.set_state(env.unwrapped.get_state())
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), restored]
    expected = record(env, 40)
    assert all(same(record(other, 40), expected) for other in copies)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenario": {"road": {"lanes": 3}}}, "would change the env's spaces"),
        ({"scenario": "lab"}, "share the vehicle"),
        ({"observation": "state"}, "share the kind of observation"),
        ({"repeat": 2}, "share the number of repeats"),
        ({"noise": [2, 1]}, "runs backwards"),
        ({"reward": {"speed": 1}}, "Unknown reward term 'speed'"),
        ({"reward": {"progress": float("inf")}}, "reward.progress=inf is out of range"),
        ({"noise": 2, "scenario": []}, "empty"),
    ],
)
def test_a_refused_change_changes_nothing(changes, message):
    env, twin = make("Highway"), make("Highway")
    env.reset(seed=0), twin.reset(seed=0)
    with pytest.raises(ValueError, match=message):
        env.unwrapped.configure(**changes)
    if "scenario" in changes:
        with pytest.raises(ValueError, match=message):
            env.reset(seed=5, options={"scenario": changes["scenario"]})
    assert same(record(env, 200), record(twin, 200))


def test_scenarios_that_are_no_longer_needed_are_forgotten():
    env = make("Highway")
    for gap in range(10, 40):
        env.reset(options={"scenario": {"cars": [{"gap": gap}]}})
        env.unwrapped.configure(noise=gap / 10)
    assert len(env.unwrapped.get_state()["mixtures"]) == 2


@pytest.mark.parametrize(
    ("task", "agent", "scenarios"),
    [
        ("TrafficJam", "abv", ["handover", "cut-in"]),
        (
            "Localization",
            "pole-filter",
            [{"base": n, "drive": {"distance": 200}} for n in ("campus", "avenue")],
        ),
    ],
)
def test_one_agent_gets_each_episodes_map(task, agent, scenarios):
    env, maps = make(task, scenario=scenarios), set()
    driver = wheelbase.make_agent(agent, env)
    for seed in range(4):
        assert finish(env, driver, seed)[1]["is_success"]
        maps.add(len(env.unwrapped.briefing.priors["map"]))
    assert len(maps) == 2


def test_set_state_restores_the_time_limit():
    env = gym.wrappers.RecordEpisodeStatistics(make("Parking", max_episode_steps=12))
    env.reset(seed=0)
    for _ in range(5):
        env.step([0.0, 0.0])
    saved = env.unwrapped.get_state()
    for length in (3, 7, 3, 7):
        env.unwrapped.set_state(saved)
        truncated = [env.step([0.0, 0.0])[3] for _ in range(length)]
        assert truncated == [step == 6 for step in range(length)]
        env.reset()


def test_a_keyword_of_torchrl_is_refused_as_python_would():
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as refusal:
        make("Parking", frameskip=1)
    assert isinstance(refusal.value, ValueError)


def test_a_batch_answers_call_and_get_attr():
    envs = gym.make_vec("wheelbase/TrafficJam-v0", 2, render_mode="rgb_array")
    envs.reset(seed=0)
    assert [frame.ndim for frame in envs.call("render")] == [3, 3]
    assert envs.get_attr("action_space") == (envs.single_action_space,) * 2
    envs.call("request", stop=True)
    assert envs.layout.decode(envs.step(np.zeros((2, 2)))[0])["stop"].tolist() == [1.0, 1.0]
    with pytest.raises(AttributeError, match="no 'colour'"):
        envs.get_attr("colour")
