"""Learning curves of stock Stable-Baselines3 on `easy`, with the settings of configs/rl_zoo.

Usage: python -m benchmarks.curves [--algorithms ppo,sac,dqn] [--tasks ...] [--seeds 0,1,2]

Each run is kept in the folder, and not made again. The picture and the table show them all.
"""

import argparse
import itertools
import json
import time
from pathlib import Path

import numpy as np
import torch
import yaml
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

from docs.generate import table
from wheelbase.agents import make_sb3_env
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED
from wheelbase.registry import find_task
from wheelbase.render.figures import COLOURS, figure, save

ZOO = Path(__file__).parents[1] / "configs" / "rl_zoo"
ALGORITHMS = {"ppo": PPO, "sac": SAC, "dqn": DQN}
TASKS = ("Highway", "Parking", "PullOut", "TrafficJam")
POINTS, EPISODES = 10, 200


def zoo_settings(algorithm, task):
    """As RL Zoo reads them. None, if it has no entry for the task."""
    settings = yaml.safe_load((ZOO / f"{algorithm}.yml").read_text()).get(find_task(task).id)
    if settings is None:
        return None
    first_rate = float(settings["learning_rate"].removeprefix("lin_"))
    return settings | {"learning_rate": lambda left: first_rate * left}


def success(model, task, options):
    """Of one episode on each benchmark seed, without exploration."""
    envs = make_sb3_env(task, EPISODES, seed=FIRST_BENCHMARK_SEED, threads=1, **options)
    observations, running, wins = envs.reset(), np.ones(EPISODES, bool), 0
    while running.any():
        features = model.get_vec_normalize_env().normalize_obs(observations)
        observations, _, ended, infos = envs.step(model.predict(features, deterministic=True)[0])
        wins += sum(infos[env]["is_success"] for env in np.flatnonzero(ended & running))
        running &= ~ended
    return wins / EPISODES


def learn(algorithm, task, settings, seed):
    """Rows of actions taken, seconds of training on one core, and success."""
    options, steps = settings.pop("env_kwargs"), settings.pop("n_timesteps")
    scaling = settings.pop("normalize")
    envs = make_sb3_env(task, settings.pop("n_envs"), threads=1, **options)
    envs = VecNormalize(envs, gamma=settings["gamma"], **({} if scaling is True else scaling))
    model = ALGORITHMS[algorithm](env=envs, seed=1000 * seed, **settings)
    rows, start = [], time.process_time()

    def take_stock():
        nonlocal start
        paused = time.process_time()
        rows.append((model.num_timesteps, paused - start, success(model, task, options)))
        start += time.process_time() - paused

    def on_step(*_):
        if len(rows) < POINTS and model.num_timesteps >= len(rows) * steps / POINTS:
            take_stock()
        return True

    model.learn(steps, on_step)
    take_stock()
    return rows


def report(folder):
    sheet, axes = figure(1, len(TASKS), (11.0, 2.9), sharey=True)
    rows = []
    for task, plot in zip(TASKS, axes[0], strict=True):
        for algorithm, colour in zip(ALGORITHMS, COLOURS, strict=False):
            paths = sorted(folder.glob(f"{task}-{algorithm}-*.json"))
            if not paths:
                continue
            runs = np.array([json.loads(path.read_text()) for path in paths])
            actions, seconds, rates = runs[0, :, 0], runs[:, -1, 1], 100 * runs[:, :, 2]
            plot.plot(actions / 1e6, rates.mean(0), color=colour, label=algorithm.upper())
            plot.fill_between(actions / 1e6, rates.min(0), rates.max(0), color=colour, alpha=0.2)
            last = ", ".join(f"{rate:g}" for rate in rates[:, -1])
            cost = f"{actions[-1] / 1e6:.1f}", f"{seconds.mean():.0f}"
            rows.append([task, algorithm.upper(), last, *cost])
        plot.set(title=task, xlabel="Millions of actions", ylim=(-2, 102))
    axes[0, 0].set_ylabel("Success on easy [%]")
    sheet.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    header = ["Task", "Algorithm", "Success [%], by seed", "Millions of actions", "Seconds"]
    print(table(header, rows))
    print(save(sheet, folder / "curves.png"))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--algorithms", default=",".join(ALGORITHMS))
    parser.add_argument("--tasks", default=",".join(TASKS))
    parser.add_argument("--seeds", default="0,1,2")
    parser.add_argument("--folder", type=Path, default=Path("results/curves"))
    given = parser.parse_args()

    torch.set_num_threads(1)
    given.folder.mkdir(parents=True, exist_ok=True)
    lists = (text.split(",") for text in (given.algorithms, given.tasks, given.seeds))
    for algorithm, task, seed in itertools.product(*lists):
        path = given.folder / f"{task}-{algorithm}-{seed}.json"
        settings = zoo_settings(algorithm, task)
        if settings and not path.exists():
            path.write_text(json.dumps(learn(algorithm, task, settings, int(seed))))
    report(given.folder)


if __name__ == "__main__":
    main()
