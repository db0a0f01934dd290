"""Models are compared with their own `predict`, under the real wrappers of their training."""

import csv
import json
import pickle
import re
import shutil
import warnings
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import sb3_contrib
import stable_baselines3
import torch
from gymnasium import wrappers
from stable_baselines3.common.torch_layers import FlattenExtractor
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    VecFrameStack,
    VecNormalize,
    VecTransposeImage,
)

from wheelbase import make_agent
from wheelbase.agents import make_sb3_env
from wheelbase.bench.episodes import Trial
from wheelbase.bench.journal import Journal
from wheelbase.errors import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::wheelbase.errors.InputWarning")

HIGHWAY, FAST = "wheelbase/Highway-v1", "wheelbase/HighwayFast-v0"
META = {"action": "meta", "observation": "kinematics"}
CAMERA = {"observation": "camera", "picture_size": (48, 36)}
ON_POLICY = {"n_steps": 8, "batch_size": 8, "n_epochs": 1}
OFF_POLICY = {"buffer_size": 50, "learning_starts": 50}
SMALL = {"PPO": ON_POLICY, "RecurrentPPO": ON_POLICY, "MaskablePPO": ON_POLICY, "A2C": {}}
SMALL |= {"TRPO": {"n_steps": 8, "batch_size": 8}, "ARS": {"zero_policy": False}}


def native(env_id=HIGHWAY, **options):
    return make_sb3_env(env_id, 2, seed=0, max_episode_steps=6, **options)


def each_wrapped(wrap, env_id=HIGHWAY, **options):
    venv = DummyVecEnv([lambda: wrap(gym.make(env_id, max_episode_steps=6, **options))] * 2)
    venv.seed(0)
    return venv


def trained(folder, algorithm, venv, policy="MlpPolicy", steps=16, network=None, **settings):
    """Saved as m.zip, with any statistics beside it."""
    kind = getattr(stable_baselines3, algorithm, None) or getattr(sb3_contrib, algorithm)
    network = {"net_arch": [32], **(network or {})}
    settings = SMALL.get(algorithm, OFF_POLICY) | settings
    model = kind(policy, venv, seed=0, policy_kwargs=network, **settings)
    if steps:
        model.learn(steps)
    for weights in model.policy.parameters():  # so that the actions depend on every input
        deviation = weights[0].numel() ** -0.5 if weights.ndim > 1 else 0.05
        weights.data = deviation * torch.randn_like(weights)
    model.save(folder / "m.zip")
    if statistics := model.get_vec_normalize_env():
        statistics.save(folder / "vecnormalize.pkl")
        statistics.training = False
    return model


def assert_acts_as(model, path, raw):
    """`raw` is a twin of the model's env, without the wrappers."""
    agent, wrapped = make_agent(path, raw), model.get_env()
    wrapped.seed(3), raw.seed(3), raw.action_space.seed(3)
    theirs, ours, state, starts, taken = wrapped.reset(), raw.reset(), None, None, []
    for _ in range(15):
        expected, state = model.predict(theirs, state, starts, deterministic=True)
        np.testing.assert_allclose(agent.act(ours), expected, atol=2e-4)
        actions = np.array([raw.action_space.sample() for _ in range(2)])
        theirs, _, starts, _ = wrapped.step(actions)
        ours = raw.step(actions)[0]
        taken.append(expected)
    assert len(np.unique(np.concatenate(taken), axis=0)) > 1


def convert(cli, folder, *arguments, task=HIGHWAY):
    return cli("convert", task, folder / "m.zip", "--out", folder / "m.npz", *arguments)


def refusal(cli, folder, *arguments, task=HIGHWAY):
    status, _, said = convert(cli, folder, *arguments, task=task)
    assert (status, (folder / "m.npz").exists()) == (2, False)
    return said.splitlines()[-1]


def without_label(venv):
    """As under a wrapper that replaces the action space, or an earlier release."""
    del venv.action_space.wheelbase_label
    return venv


def normalised(venv):
    return VecNormalize(venv, clip_obs=1.5)


def stacked_last(venv):
    return VecFrameStack(normalised(venv), 3)


def normalised_last(venv):
    return normalised(VecFrameStack(venv, 3))


def plain(venv):
    return venv


@pytest.mark.parametrize(
    ("algorithm", "wrap", "options"),
    [
        ("PPO", plain, {}),
        ("PPO", stacked_last, {"repeat": 2}),
        ("PPO", stacked_last, META),
        ("A2C", lambda venv: VecFrameStack(venv, 2), {}),
        ("SAC", normalised, {}),
        ("TD3", normalised_last, {}),
        ("DDPG", plain, {"observation": "state"}),
        ("DQN", normalised_last, {**META, "table_rows": 3}),
        ("DQN", normalised, {"env_id": FAST}),
    ],
)
def test_a_model_and_its_conversion_act_as_it_did(cli, tmp_path, algorithm, wrap, options):
    model = trained(tmp_path, algorithm, wrap(native(**options)))
    status, out, notes = convert(cli, tmp_path, task=options.get("env_id", HIGHWAY))
    assert (status, "runs any code" in notes, "4,096 observations" in out) == (0, True, True)
    for name in ("m.zip", "m.npz"):
        assert_acts_as(model, tmp_path / name, native(**options))
        chosen = Trial(options.get("env_id", HIGHWAY), str(tmp_path / name)).env_options
        assert all(chosen[key] == options[key] for key in options.keys() - {"env_id"})


@pytest.mark.parametrize(
    ("wrap", "options", "settings"),
    [
        (lambda env: wrappers.FrameStackObservation(env, 3), {}, "auto"),
        (lambda env: wrappers.FrameStackObservation(env, 2, padding_type="zero"), META, "zeros"),
        (wrappers.FlattenObservation, META, "auto"),
    ],
)
def test_gymnasiums_stacks_and_flattening_are_repeated(cli, tmp_path, wrap, options, settings):
    model = trained(tmp_path, "PPO", normalised(each_wrapped(wrap, **options)))
    (tmp_path / "m.model.toml").write_text(f"padding = '{settings}'")
    assert convert(cli, tmp_path)[0] == 0
    for name in ("m.zip", "m.npz"):
        assert_acts_as(model, tmp_path / name, native(**options))


@pytest.mark.parametrize(
    ("algorithm", "options", "settings"),
    [
        ("TQC", {}, {}),
        ("CrossQ", {}, {}),
        ("TRPO", {}, {}),
        ("ARS", {}, {}),
        ("QRDQN", {"env_id": FAST}, {}),
        ("MaskablePPO", {"env_id": FAST}, {}),
        ("PPO", {}, {"use_sde": True}),
        ("SAC", {}, {"use_sde": True}),
    ],
)
def test_any_algorithm_runs_as_it_is(tmp_path, algorithm, options, settings):
    venv = normalised(make_sb3_env(options.get("env_id", HIGHWAY), 1, seed=0))
    venv.reset()
    for _ in range(20):
        venv.step(np.zeros((1, *venv.action_space.shape), venv.action_space.dtype))
    model = trained(tmp_path, algorithm, venv, steps=0, **settings)
    statistics = (tmp_path / "vecnormalize.pkl").rename(tmp_path / "m_vecnormalize.pkl")
    model.env = VecNormalize.load(statistics, native(**options))
    model.env.training = False
    assert_acts_as(model, tmp_path / "m.zip", native(**options))


def test_a_recurrent_model_runs_with_its_memory_and_is_not_converted(cli, tmp_path):
    network = {"lstm_hidden_size": 8}
    model = trained(tmp_path, "RecurrentPPO", normalised(native()), "MlpLstmPolicy", 16, network)
    assert_acts_as(model, tmp_path / "m.zip", native())
    assert "is recurrent (a RecurrentActorCriticPolicy" in refusal(cli, tmp_path)


def picture_alone(env):
    space = env.observation_space["image"]
    return wrappers.TransformObservation(env, lambda seen: seen["image"], space)


@pytest.mark.parametrize(
    ("policy", "build"),
    [
        (
            "MultiInputPolicy",
            lambda: VecFrameStack(VecNormalize(native(**CAMERA), norm_obs_keys=["vector"]), 2),
        ),
        ("CnnPolicy", lambda: without_label(each_wrapped(picture_alone, **CAMERA))),
    ],
)
def test_a_convolutional_model_runs_on_pictures_of_its_size(cli, tmp_path, policy, build):
    model = trained(tmp_path, "PPO", build(), policy)
    assert_acts_as(model, tmp_path / "m.zip", native(**CAMERA))
    options = Trial(HIGHWAY, str(tmp_path / "m.zip")).env_options
    assert (options["observation"], options["picture_size"]) == ("camera", [48, 36])
    assert "is convolutional" in refusal(cli, tmp_path)


@pytest.mark.parametrize("wrap", [stacked_last, lambda venv: normalised(VecTransposeImage(venv))])
def test_pictures_are_normalised_too_if_they_were(tmp_path, wrap):
    options = {"observation": "camera", "picture_size": (20, 16)}
    model = trained(tmp_path, "PPO", wrap(native(**options)), "MultiInputPolicy")
    assert_acts_as(model, tmp_path / "m.zip", native(**options))


def test_bench_and_run_give_the_models_own_return(cli, tmp_path):
    model = trained(tmp_path, "PPO", stacked_last(native(repeat=3)))
    path, limit = tmp_path / "m.zip", ("--set", "max_episode_steps=18")  # six of its actions
    arguments = "--episodes", 2, "--workers", 1, "--out", tmp_path
    status, _, notes = cli("bench", "Highway", "--agents", path, *arguments, *limit)
    assert (status, notes.count("m.zip runs any code")) == (0, 1)
    assert "holds each action for 3 steps" in notes
    venv, returns = model.get_env(), {}
    venv.seed(10**9)
    seen = venv.reset()
    while len(returns) < 2:
        seen, _, dones, infos = venv.step(model.predict(seen, deterministic=True)[0])
        returns = {env: infos[env]["episode"]["r"] for env in np.flatnonzero(dones)} | returns
    rows = csv.DictReader((tmp_path / "episodes.csv").read_text().splitlines())
    assert [float(row["return"]) for row in rows] == pytest.approx([returns[0], returns[1]], 1e-4)
    out = cli("run", "Highway", "--agent", path, "--seed", 10**9, *limit)[1]
    assert f"{returns[0]:.2f}" in out


@pytest.mark.parametrize("algorithm", ["PPO", "SAC"])
def test_forgotten_statistics_are_refused_until_they_are_named(cli, tmp_path, algorithm):
    model = trained(tmp_path, algorithm, normalised(native()))
    kept = (tmp_path / "vecnormalize.pkl").rename(tmp_path / "kept.pkl")
    assert "were normalised" in refusal(cli, tmp_path)
    with pytest.raises(InputError, match=r"VecNormalize.*m\.model\.toml"):
        make_agent(tmp_path / "m.zip", native())
    assert make_agent(tmp_path / "m.zip", native(), statistics=kept)
    assert str(kept) in convert(cli, tmp_path, "--statistics", kept)[1]
    assert "normalised by" not in convert(cli, tmp_path, "--statistics", "none")[1]
    (tmp_path / "m.model.toml").write_text("statistics = 'kept.pkl'")
    assert_acts_as(model, tmp_path / "m.zip", native())


@pytest.mark.parametrize(
    ("algorithm", "wrap", "steps", "said"),
    [
        ("PPO", plain, 16, ""),
        ("PPO", plain, 0, "left no trace"),
        ("PPO", lambda venv: VecNormalize(venv, norm_obs=False), 16, "do not look normalised"),
        ("TD3", plain, 16, "holds no proof"),
    ],
)
def test_what_a_file_cannot_prove_is_said(tmp_path, algorithm, wrap, steps, said):
    trained(tmp_path, algorithm, wrap(native()), steps=steps)
    (tmp_path / "vecnormalize.pkl").unlink(missing_ok=True)
    with warnings.catch_warnings(record=True, action="always") as notes:
        make_agent(tmp_path / "m.zip", native())
    doubts = [str(one.message) for one in notes if "statistics" in str(one.message)]
    assert [said in doubt for doubt in doubts] == ([True] if said else [])


def test_another_runs_statistics_are_not_taken_for_the_models(cli, tmp_path):
    model = trained(tmp_path, "PPO", normalised(native()))
    model.get_env().reset()
    model.get_env().save(tmp_path / "vecnormalize.pkl")
    assert "may be another model's" in refusal(cli, tmp_path)
    (tmp_path / "m").mkdir()
    zoo = shutil.copy(tmp_path / "vecnormalize.pkl", tmp_path / "m")
    with pytest.warns(InputWarning, match="not saved at the same moment"):
        assert_acts_as(model, tmp_path / "m.zip", native())

    model = trained(tmp_path, "PPO", native())
    assert_acts_as(model, tmp_path / "m.zip", native())
    assert "is another model's" in refusal(cli, tmp_path, "--statistics", zoo)


def test_a_checkpoints_statistics_are_found(tmp_path):
    from stable_baselines3.common.callbacks import CheckpointCallback

    model = trained(tmp_path, "PPO", normalised(native()), steps=0)
    model.get_env().training = True
    model.learn(16, CheckpointCallback(8, tmp_path, save_vecnormalize=True))
    model.policy.load_state_dict(model.load(tmp_path / "rl_model_16_steps.zip").policy.state_dict())
    model.get_env().training = False
    assert_acts_as(model, tmp_path / "rl_model_16_steps.zip", native())


def test_a_run_does_not_resume_with_other_statistics(tmp_path):
    venv = trained(tmp_path, "PPO", normalised(native())).get_env()
    for venv.clip_obs in (2.0, 3.0):
        venv.save(tmp_path / "m_vecnormalize.pkl")
        Journal(tmp_path / "out", [Trial(HIGHWAY, str(tmp_path / "m.zip"))])
    assert len(list((tmp_path / "out").iterdir())) == 2


def test_a_model_is_refused_where_its_numbers_would_mean_something_else(tmp_path):
    trained(tmp_path, "PPO", each_wrapped(plain, repeat=4), steps=0)
    path = tmp_path / "m.zip"
    for env, message in [
        (gym.make(HIGHWAY), "is for repeat=4, not 1"),
        (gym.make(FAST), "trained on Highway, not HighwayFast"),
        (gym.make(HIGHWAY, repeat=4, observation="state"), "with observation='sensors'"),
        (gym.make(HIGHWAY, repeat=4, action="meta"), "the env takes Discrete"),
        (gym.make(HIGHWAY, repeat=4, scenario="lab"), "its speed is from 0.0 to 27.5.*scenario"),
    ]:
        with pytest.raises(InputError, match=message):
            make_agent(path, env)
    env = gym.make(HIGHWAY, scenario="lab")
    agent = make_agent(path, env, repeat=1, any_ranges=True)
    assert agent.act(env.reset(seed=0)[0]) in env.action_space


def test_a_model_and_its_conversion_say_when_they_run_under_another_config(cli, tmp_path):
    config = {"policy_frequency": 2.0, "lanes_count": 4}
    venv = each_wrapped(plain, FAST)
    venv.env_method("configure", config | {"duration": 9})
    trained(tmp_path, "PPO", venv)
    assert convert(cli, tmp_path, task=FAST)[0] == 0
    for name in ("m.zip", "m.npz"):
        with warnings.catch_warnings():
            warnings.filterwarnings("error", ".*trained with the config")
            make_agent(tmp_path / name, gym.make(FAST, config=config))
        advice = cli("run", FAST, "--agent", tmp_path / name)[2].rpartition("--set ")[2]
        assert json.loads(advice.strip("'\n").removeprefix("config=")) == config


def test_goals_are_neither_converted_nor_trained_on_by_a_recipe(cli, tmp_path):
    parking = "wheelbase/Parking-v1"
    trained(tmp_path, "SAC", native(parking, observation="goal"), "MultiInputPolicy", steps=0)
    assert "reads goals" in refusal(cli, tmp_path, task=parking)
    status, _, said = cli(
        "train", parking, "--set", "observation=goal", "--out", tmp_path / "g.npz"
    )
    assert status == 2
    assert "HerReplayBuffer" in said


def test_an_unlabelled_models_options_come_from_its_spaces_and_its_settings(tmp_path):
    options = {**META, "table_rows": 7}
    trained(tmp_path, "DQN", without_label(native(**options)))
    trial = Trial(HIGHWAY, str(tmp_path / "m.zip"))
    with pytest.warns(InputWarning, match="does not say which env.*repeat=1"):
        make_agent(trial.agent, trial.make_env())
    (tmp_path / "m.model.toml").write_text("repeat = 5")
    assert trial.env_options == options | {"repeat": 5}


class Doubling(FlattenExtractor):
    def forward(self, observations):
        return 2 * super().forward(observations)


@pytest.mark.parametrize(
    ("algorithm", "build", "network", "message"),
    [
        ("PPO", native, {"features_extractor_class": Doubling}, "acts otherwise.*by up to"),
        ("DQN", lambda: native(**META), {"features_extractor_class": Doubling}, "in its choices"),
        ("PPO", native, {"activation_fn": torch.nn.ELU}, "has layers of ELU"),
        ("QRDQN", lambda: native(**META), {}, "has a QRDQNPolicy"),
        ("PPO", lambda: each_wrapped(wrappers.NormalizeObservation), {}, "NormalizeObservation"),
        ("DQN", lambda: each_wrapped(lambda e: wrappers.DiscretizeAction(e, 3)), {}, "Discrete.9"),
    ],
)
def test_what_a_policy_file_would_get_wrong_is_refused(
    cli, tmp_path, algorithm, build, network, message
):
    trained(tmp_path, algorithm, build(), steps=0, network=network)
    assert re.search(message, refusal(cli, tmp_path))


def test_a_policy_of_choices_is_refused_where_actions_are_continuous(cli, tmp_path):
    trained(tmp_path, "DQN", native(**META))
    assert convert(cli, tmp_path)[0] == 0
    with pytest.raises(InputError, match=r"is a choice of left, .* the env's is continuous"):
        make_agent(tmp_path / "m.npz", gym.make(HIGHWAY, observation="kinematics"))


def test_damaged_files_are_refused_in_one_line(cli, tmp_path):
    model = trained(tmp_path, "PPO", normalised(native()))
    path, statistics = tmp_path / "m.zip", tmp_path / "vecnormalize.pkl"
    for content in (statistics.read_bytes()[:-99], pickle.dumps({}), b""):
        statistics.write_bytes(content)
        assert "VecNormalize did not save it" in refusal(cli, tmp_path)
    model.get_env().obs_rms.var[0] = np.nan
    model.get_env().save(statistics)
    assert "a variance that cannot be" in refusal(cli, tmp_path)

    model.policy.action_net.bias.data[0] = np.nan
    model.save(path)
    assert "its training diverged" in refusal(cli, tmp_path)
    whole = path.read_bytes()
    for content in (whole[:-99], whole[:999] + b"?" + whole[1000:]):
        path.write_bytes(content)
        assert "is damaged" in refusal(cli, tmp_path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("m/policy.pth", "")
    assert "packed again" in refusal(cli, tmp_path)


def test_the_manuals_cleanrl_agent_acts_as_its_network_did(cli, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "models.md").read_text("utf-8")
    (tmp_path / "from_page.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    envs = gym.make_vec(HIGHWAY, 1, "sync", wrappers=[wrappers.NormalizeObservation])
    envs.reset(seed=0)
    for _ in range(10):
        envs.step(np.zeros((1, 2)))
    nn, size = torch.nn, envs.single_observation_space.shape[0]
    layers = nn.Linear(size, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, 2)
    network = nn.ModuleDict({"actor_mean": nn.Sequential(*layers), "critic": nn.Linear(size, 1)})
    torch.save(network.state_dict(), "ppo.cleanrl_model")
    exec(re.search(r"`(rms = .*)`", page)[1], {"envs": envs, "np": np})

    envs.set_attr("update_running_mean", False)
    scaled = torch.from_numpy(envs.reset(seed=1)[0][0]).clamp(-10, 10)
    env = gym.make(HIGHWAY)
    action = make_agent("from_page:CleanRL", env).act(env.reset(seed=1)[0])
    assert action == pytest.approx(network["actor_mean"](scaled).tolist(), abs=1e-5)
    assert (
        cli("run", "Highway", "--agent", "from_page:CleanRL", "--set=max_episode_steps=9")[0] == 0
    )
