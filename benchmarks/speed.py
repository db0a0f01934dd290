"""Steps a second, beside the peers in the same run. Usage: python benchmarks/speed.py [TASK...]

Resets are included. Actions are random and drawn beforehand, unless a row says otherwise. The
contestants take turns in short rounds, so that a drift of the machine's speed hits all alike, and
each is given its median round.
"""

import itertools
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

import wheelbase
from wheelbase.registry import Entry, find_task

ROUNDS, ROUND_SECONDS = 9, 0.5
REPLAYED_STEPS = 1500
DRIVEN_TASKS = ("Highway", "Parking", "PullOut", "TrafficJam")
HIGHWAY_PEER = {
    "vehicles_count": 20,
    "lanes_count": 2,
    "simulation_frequency": 10,
    "policy_frequency": 10,
    "action": {"type": "ContinuousAction"},
    "observation": {"type": "LidarObservation", "cells": 16},
}

Stepper = Callable[[], int]  # takes a step, and says how many env-steps that was


def single(env: gym.Env[Any, Any]) -> Stepper:
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = itertools.cycle([env.action_space.sample() for _ in range(5003)])

    def step() -> int:
        _, _, terminated, truncated, _ = env.step(next(actions))
        if terminated or truncated:
            env.reset()
        return 1

    return step


def batch(env_id: str, size: int, threads: int, **options: Any) -> Stepper:
    envs = gym.make_vec(env_id, size, threads=threads, **options)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = itertools.cycle([envs.action_space.sample() for _ in range(211)])

    def step() -> int:
        envs.step(next(actions))
        return size

    for _ in range(100):  # until episodes are out of step with each other
        step()
    return step


def driven(env_id: str, threads: int, is_replayed: bool) -> Stepper:
    """1,024 envs with the shipped `ppo`. Replayed, its actions cost nothing, as random ones do."""
    envs = gym.make_vec(env_id, 1024, threads=threads)
    agent, (observations, _) = wheelbase.make_agent("ppo", envs), envs.reset(seed=0)
    actions = []

    def drive() -> int:
        nonlocal observations
        actions.append(agent.act(observations))
        observations = envs.step(actions[-1])[0]
        del actions[REPLAYED_STEPS:]
        return envs.num_envs

    for _ in range(REPLAYED_STEPS):
        drive()
    turns = itertools.cycle(enumerate(actions))

    def replay() -> int:
        turn, action = next(turns)
        if turn == 0:
            envs.reset(seed=0)
        envs.step(action)
        return envs.num_envs

    return replay if is_replayed else drive


def pooled(threads: int) -> Stepper:
    """1,024 envs of EnvPool's `highway-fast-v0`, which is in C++."""
    import envpool

    envs = envpool.make_gymnasium("HighwayFast-v0", num_envs=1024, num_threads=threads, seed=0)
    envs.reset()
    actions = itertools.cycle(np.random.default_rng(0).integers(5, size=(211, 1024), dtype="i"))

    def step() -> int:
        envs.step(next(actions))
        return 1024

    for _ in range(20):
        step()
    return step


def peer(task: str) -> tuple[str, Stepper]:
    if task in ("Parking", "PullOut"):
        return "parking-parked-v0", single(gym.make("highway_env:parking-parked-v0"))
    config = None if task == "HighwayFast" else HIGHWAY_PEER
    return "highway-fast-v0", single(gym.make("highway_env:highway-fast-v0", config=config))


def race(contestants: dict[str, Stepper]) -> dict[str, float]:
    rates: dict[str, list[float]] = {name: [] for name in contestants}
    for _, (name, step) in itertools.product(range(ROUNDS), contestants.items()):
        steps, start = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - start) < ROUND_SECONDS:
            steps += step()
        rates[name].append(steps / elapsed)
    return {name: statistics.median(values) for name, values in rates.items()}


def bytes_per_env(env_id: str, size: int = 4096) -> float:
    tracemalloc.start()
    envs = gym.make_vec(env_id, size)
    envs.reset(seed=0)
    envs.step(np.zeros(envs.action_space.shape))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / size


def start_times(env_id: str) -> list[float]:
    """From launching Python to the first step: with an empty cache, then again."""
    code = f"import gymnasium; e = gymnasium.make('wheelbase:{env_id}'); e.reset(); "
    command = [sys.executable, "-c", code + "e.step(e.action_space.sample())"]
    times = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            start = time.perf_counter()
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(command, cwd=cache, env=environment, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    return times


def measure(entry: Entry) -> None:
    peer_name, peer_step = peer(entry.name)
    contestants = {
        peer_name: peer_step,
        "gym.make": single(gym.make(entry.id)),
        "1,024 envs, 1 thread": batch(entry.id, 1024, 1),
        "1,024 envs, 2 threads": batch(entry.id, 1024, 2),
        "10,240 envs, 1 thread": batch(entry.id, 10_240, 1),
        "10,240 envs, 2 threads": batch(entry.id, 10_240, 2),
    }
    if entry.name in DRIVEN_TASKS:
        contestants["ppo replayed, 1 thread"] = driven(entry.id, 1, is_replayed=True)
        contestants["ppo replayed, 2 threads"] = driven(entry.id, 2, is_replayed=True)
        contestants["ppo driving, 2 threads"] = driven(entry.id, 2, is_replayed=False)
    if entry.name == "Highway":
        contestants["64 cameras, 1 thread"] = batch(entry.id, 64, 1, observation="camera")
        contestants["64 cameras, 2 threads"] = batch(entry.id, 64, 2, observation="camera")
    if entry.name == "HighwayFast":
        contestants["EnvPool, 1 thread"] = pooled(1)
        contestants["EnvPool, 2 threads"] = pooled(2)
    rates = race(contestants)
    print(f"\n{entry.id}")
    for name, rate in rates.items():
        print(f"  {name:24}{rate:12,.0f} steps/s{rate / rates[peer_name]:10,.0f} x")
    first, later = start_times(entry.id)
    print(f"  {bytes_per_env(entry.id) / 1000:.1f} kB for each env in a batch, at the peak")
    print(f"  first step after {first:.1f} s on first use, and {later:.1f} s from then on")


if __name__ == "__main__":
    from wheelbase.registry import all_tasks  # against_commit.py imports the rest under 0.1 too

    for chosen in [find_task(name) for name in sys.argv[1:]] or all_tasks():
        measure(chosen)
