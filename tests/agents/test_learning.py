import csv
import json
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.helpers import finish, make, python
from wheelbase import make_agent
from wheelbase.agents.learned.features import History, Memory
from wheelbase.agents.learned.policy import load_policy
from wheelbase.agents.lookup import agent_names
from wheelbase.agents.training.recipe import Imitation, Recipe
from wheelbase.agents.training.tuned import find_recipe
from wheelbase.bench.episodes import Trial
from wheelbase.bench.runner import run_trials
from wheelbase.briefing import Field, Layout
from wheelbase.errors import InputError
from wheelbase.formats.settings import build
from wheelbase.registry import find_task

NAMES = ("Highway", "Parking", "PullOut", "Localization", "Odometry", "TrafficJam")
TRAINED_ON = [find_task(f"{name}-v0") for name in NAMES]

TINY = """steps = 2048
critic_steps = 512
envs = 16
rollout = 32
batch = 128
evaluate_every = 512
evaluation_episodes = 4
hidden = [16]
[imitation]
rounds = 2
steps = 600
"""


@pytest.fixture
def tiny(tmp_path):
    (tmp_path / "tiny.toml").write_text(TINY)
    return "train", "PullOut-v0", "--config", tmp_path / "tiny.toml", "--out", tmp_path / "p.npz"


def curve(folder):
    with (folder / "p.csv").open() as file:
        return list(csv.DictReader(file))


def test_features_hold_lags_pools_and_a_trail_that_waits_in_reverse():
    motion = [Field("odometer", -10.0, 10.0, "m", ""), Field("heading", -1.0, 1.0, "rad", "")]
    layout = Layout([*motion, Field("sonar", -1.0, 1.0, "", "", (2,))])
    history = History(Memory(("sonar",), {"sonar": 2}, (0, 2), 2, trail_spacing=1.0), layout, 1)
    history.restart(np.zeros((1, 4), np.float32), np.ones(1, bool))
    for step, odometer in enumerate((0.3, 0.6, 1.1, 1.6, 2.1, 1.5, 0.5), start=1):
        seen = [odometer / 10, np.pi / 6, 0.1 * step, 1.0]
        features = history.add(np.array([seen], np.float32))
    lagged, medians, sideways, along = (0.7, 0.5), (0.3, 1, 0.1, 1), (-0.8, -0.3), (0.1, 1.6, 2.1)
    pace = np.polyval((0.3, 0.3, 0.5, 0.5, 0.5, 0.6, 1.0), 14 / 15)
    assert features[0] == pytest.approx((*lagged, *medians, *sideways, *along, pace), abs=1e-6)


def test_averages_are_of_each_column_over_each_envs_own_episode():
    layout = Layout([Field("flag", 0.0, 1.0, "", ""), Field("block", -1.0, 1.0, "", "", (3, 2))])
    history = History(Memory(("flag",), averages=("block", "flag")), layout, 2)
    seen = np.random.default_rng(0).uniform(-1, 1, (6, 2, 7)).astype(np.float32)
    history.restart(seen[0], np.ones(2, bool))
    for step in range(1, 6):
        features = history.add(seen[step])
        history.restart(seen[step], np.array([False, step == 3]))
    for env, episode in enumerate((seen[1:, 0], seen[4:, 1])):
        means = (*episode[:, 1:].reshape(-1, 2).mean(0), episode[:, 0].mean())
        assert features[env] == pytest.approx((episode[-1, 0], *means), abs=1e-6)


def test_whitening_lets_a_clone_learn_a_small_difference():
    import torch

    from wheelbase.agents.training.imitation import study

    common, difference = np.random.default_rng(0).standard_normal((2, 8000, 1), np.float32)
    features, errors = np.hstack([common, common + 0.01 * difference]), []
    for whiten in (False, True):
        torch.manual_seed(0)
        actor = torch.nn.Sequential(torch.nn.Linear(2, 16), torch.nn.Linear(16, 1))
        study(actor, features, difference, Imitation(whiten=whiten, epochs=20), squashed=False)
        errors.append((actor(torch.from_numpy(features)).detach().numpy() - difference).std())
    assert errors[1] < 0.05 < 0.5 < errors[0]


@pytest.mark.parametrize("endless", [False, True])
def test_an_endless_recipe_takes_the_finish_for_a_time_limit(endless):
    from wheelbase.agents.training.mixture import Mixture

    envs = Mixture("PullOut-v0", Recipe(endless=endless, reward_scale=1.0), 1, seed=0)
    agent, dones = make_agent("seva", envs.briefings[0]), [False]
    envs.reset()
    while not dones[0]:
        _, rewards, dones, (info,) = envs.step(agent.act(envs.observations[0])[None])
    assert (info["is_success"], info["TimeLimit.truncated"]) == (True, endless)
    assert rewards[0] == pytest.approx(0.0 if endless else 20.0, abs=0.1)


def test_exploration_falls_as_the_recipe_says(tiny, tmp_path):
    from wheelbase.agents.training.trainer import Trainer

    changes = {"exploration": [0.16], "last_exploration": [0.01], "imitation": {"teacher": ""}}
    recipe = find_recipe("PullOut-v0", tmp_path / "tiny.toml", **changes)
    trainer = Trainer("PullOut-v0", recipe, tmp_path / "p.npz", lambda *_: None)
    trainer.run()
    assert trainer.model.policy.log_std.exp().tolist() == pytest.approx([0.02, 0.02])  # at 3/4


def test_training_clones_reinforces_keeps_the_best_and_resumes(cli, tiny, tmp_path, monkeypatch):
    from wheelbase.agents.training import trainer

    evaluate, calls = trainer.evaluate, []

    def die_at_the_fourth(*arguments):
        calls.append(1)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return evaluate(*arguments)

    monkeypatch.setattr(trainer, "evaluate", die_at_the_fourth)
    assert cli(*tiny)[0] == 130
    before = curve(tmp_path)
    status, _, notes = cli(*tiny)
    after, policy = curve(tmp_path), load_policy(tmp_path / "p.npz")
    assert (status, "Resuming" in notes, after[:3]) == (0, True, before)
    assert [row["stage"] for row in after] == ["imitation"] * 2 + ["ppo"] * 4
    best = evaluate(policy, "PullOut-v0", find_recipe("PullOut-v0", tmp_path / "tiny.toml"))[
        "return"
    ]
    assert best == pytest.approx(max(float(row["return"]) for row in after))
    assert {path.suffix for path in tmp_path.iterdir()} == {".toml", ".npz", ".csv", ".png"}
    assert (policy.seed, policy.recipe["imitation"]["teacher"]) == (0, "seva")


def test_sac_is_there_on_request(cli, tiny, tmp_path):
    assert cli(*tiny, "--algorithm", "sac", "--steps", 256)[0] == 0
    assert load_policy(tmp_path / "p.npz").squashed


@pytest.mark.parametrize("entry", TRAINED_ON, ids=lambda entry: entry.name)
def test_every_task_ships_a_small_policy_that_beats_random_without_torch(entry):
    assert Path(agent_names(entry.id)["ppo"]).stat().st_size < 10**6
    env = gym.make(entry.id)
    assert sum(finish(env, "ppo", s)[0] - finish(env, "random", s)[0] for s in range(3)) > 0
    code = f"import sys, wheelbase, gymnasium as g; env = g.make('{entry.id}')"
    code += "; wheelbase.make_agent('ppo', env)"
    assert python(code + "; print('torch' in sys.modules)") == "False"


def test_a_policy_reads_and_gives_the_same_si_values_on_a_slightly_other_car():
    usual, other = make("Parking"), make("Parking", vehicle={"wheelbase": 2.85, "width": 1.9})
    briefings = [env.unwrapped.briefing for env in (usual, other)]
    assert briefings[0].layout != briefings[1].layout
    assert briefings[0].actions != briefings[1].actions
    own, moved = make_agent("ppo", usual), make_agent("ppo", other)
    observation, _ = usual.reset(seed=0)
    for _ in range(150):
        action = own.act(observation)
        translated = briefings[1].layout.encode(**briefings[0].layout.decode(observation))
        done = briefings[1].actions.decode(moved.act(translated))
        assert done == pytest.approx(briefings[0].actions.decode(action), abs=2e-3)
        observation = usual.step(action)[0]


def test_a_policy_for_another_task_or_layout_is_refused():
    path = agent_names("Highway")["ppo"]
    with pytest.raises(InputError, match="is for wheelbase/Highway-v1, not Parking"):
        make_agent(path, make("Parking"))
    with pytest.raises(InputError, match="another layout: its speed"):
        make_agent(path, make("Highway", scenario="lab"))


@settings(max_examples=40)
@given(place=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_a_damaged_policy_is_refused_or_unharmed(tmp_path_factory, place, cut):
    source, path = Path(agent_names("Odometry")["ppo"]), tmp_path_factory.getbasetemp() / "bad.npz"
    data = bytearray(source.read_bytes())
    data[int(place * len(data))] ^= 0xFF
    path.write_bytes(data[: int(place * len(data))] if cut else data)
    try:
        layers = load_policy(path).layers
    except InputError as error:
        assert "damaged" in str(error)  # noqa: PT017
    else:
        assert all(
            (a == b).all()
            for pair in zip(layers, load_policy(source).layers, strict=True)
            for a, b in zip(*pair, strict=True)
        )


def test_a_recorded_data_set_opens_and_replays_exactly(cli, tmp_path, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    command = ("record", "PullOut", "--episodes", 2, "--set", "scenario=garage")
    assert cli(*command)[0] == 0
    dataset = minari.load_dataset("wheelbase/pullout/seva-v0")
    env = dataset.recover_environment()
    for episode, about in zip(dataset, dataset.storage.get_episode_metadata([0, 1]), strict=True):
        replayed = [env.reset(seed=int(about["seed"]))[0]] + [
            env.step(a)[0] for a in episode.actions
        ]
        assert np.array_equal(replayed, episode.observations)
        assert episode.infos["is_success"][-1] == episode.terminations[-1] == True  # noqa: E712
    assert "exists" in cli(*command)[2]


def test_a_suite_sweeps_and_the_report_plots_it(cli, tmp_path):
    suite = 'episodes = 2\n[[group]]\ntasks = ["PullOut"]\nagents = ["seva"]\n'
    suite += "sweep = { noise = [0, 3] }"
    (tmp_path / "suite.toml").write_text(suite)
    assert (
        cli("bench", "--config", tmp_path / "suite.toml", "--out", tmp_path, "--workers", 1)[0] == 0
    )
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert [comparison["options"]["noise"] for comparison in summary["comparisons"]] == [0, 3]
    assert "against noise" in (tmp_path / "report.html").read_text()


def test_a_dask_cluster_gives_the_same_results_and_survives_a_lost_worker():
    from distributed import LocalCluster

    trials = [Trial("PullOut", "seva"), Trial("Highway", "random")]
    with LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        address = cluster.scheduler_address
        command = [
            sys.executable,
            "-m",
            "distributed.cli.dask_worker",
            address,
            "--host",
            "127.0.0.1",
        ]
        workers = [
            subprocess.Popen([*command, "--nthreads", "1", "--no-nanny", "--no-dashboard"])
            for _ in range(2)
        ]
        try:
            cluster.wait_for_workers(2, timeout=120)
            remote = run_trials(
                trials, 12, address, lambda done, _: workers[0].kill() if done == 3 else None
            )
        finally:
            for worker in workers:
                worker.kill(), worker.wait()
    local = run_trials(trials, 12, 1, lambda *_: None)
    for (_, ours), (_, theirs) in zip(local, remote, strict=True):
        assert [(e.total_reward, e.info) for e in ours] == [
            (e.total_reward, e.info) for e in theirs
        ]


@pytest.mark.parametrize("entry", TRAINED_ON, ids=lambda entry: entry.name)
def test_a_shipped_policy_came_from_todays_recipe(entry):
    stored = load_policy(Path(agent_names(entry.id)["ppo"])).recipe
    assert build(Recipe, stored) == find_recipe(entry.id)


def test_highways_policy_stops_at_a_closed_road():
    env = gym.make("wheelbase/Highway-v0", scenario="obstacle")
    assert all(finish(env, "ppo", seed)[1]["is_success"] for seed in range(5))


@pytest.mark.parametrize("flag", ["--steps", "--seed"])
def test_a_bad_flag_is_not_blamed_on_the_config(cli, tiny, flag):
    status, _, error = cli(*tiny, flag, "-4")
    assert status != 0
    assert flag in error
    assert "tiny.toml" not in error
