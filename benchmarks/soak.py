"""Random steps over every scenario and observation, and the ends of every option's range.

Usage: python benchmarks/soak.py [STEPS] [TASK...]. With NUMBA_BOUNDSCHECK=1, kernels check indices.
"""

import dataclasses
import gc
import resource
import sys
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from wheelbase.envs.mixture import build_task
from wheelbase.errors import InputError
from wheelbase.registry import TASKS, Entry, find_task
from wheelbase.testing.helpers import fitted, values_in

ENVS = 64
PICTURE_COST = 20  # a setting with a camera gets this many times fewer steps


def settings(entry: Entry) -> Iterator[dict[str, Any]]:
    task = build_task(entry.id, {})
    yield from ({"scenario": name} for name in entry.scenario_names)
    yield from ({"observation": name} for name in task.options.observations[1:])
    yield from ({"vehicle": "robot"}, {"vehicle": "city"})
    if getattr(task.options, "action", "meta") != "meta":
        yield {"action": "meta"}
    for field in dataclasses.fields(task.options):
        for value in field.metadata.get("within") or ():
            yield {field.name: value}


def soak(entry: Entry, options: dict[str, Any], steps: int) -> int:
    """Gives the growth of the process's peak memory over the second half, in kB."""
    envs, generator = gym.make_vec(entry.id, ENVS, threads=1, **options), np.random.default_rng(0)
    envs.reset(seed=0)
    if options.get("observation") == "camera":
        steps //= PICTURE_COST
    rounds, halfway = max(steps // ENVS, 2), 0
    # Some envs jerk at every step, some hold an action, and some are gentle and so last longer.
    changes, size = generator.random((2, ENVS, 1)) ** 3
    actions = np.zeros((ENVS, envs.briefing.actions.size))
    for step in range(rounds):
        fresh = 1.5 * size * generator.uniform(-1.0, 1.0, actions.shape)
        actions = np.where(generator.random((ENVS, 1)) < changes, fresh, actions)
        observations, rewards, _, _, infos = envs.step(
            fitted(envs.action_space, actions.reshape(envs.action_space.shape))
        )
        finite = np.isfinite([rewards, *values_in(infos)]).all()
        if not (finite and observations in envs.observation_space):
            sys.exit(f"{entry.id} with {options} gave a bad value at step {step}")
        halfway = halfway if step > rounds // 2 else peak_memory()
    envs.close()
    return peak_memory() - halfway


def peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def accepted(entry: Entry, options: dict[str, Any]) -> bool:
    try:
        build_task(entry.id, options)
    except InputError as error:
        print(f"  {options} is refused: {error}")
        return False
    return True


if __name__ == "__main__":
    total = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000
    for chosen in [find_task(name) for name in sys.argv[2:]] or TASKS:
        cases, growth = [case for case in settings(chosen) if accepted(chosen, case)], 0
        for case in cases:
            growth = max(growth, soak(chosen, case, total // len(cases) + ENVS))
            gc.collect()
        print(
            f"{chosen.id}: {total:,} steps in {len(cases)} settings, growth {growth} kB", flush=True
        )
