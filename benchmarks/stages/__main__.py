"""Print a baseline's success and return with each of its stages switched off in turn."""

import argparse
import importlib
import statistics

import gymnasium as gym

from wheelbase.agents.lookup import find_agent, readable_observations
from wheelbase.bench.episodes import moments, tally
from wheelbase.bench.runner import benchmark_seeds
from wheelbase.registry import find_task


def cell(task, scenario, builder, episodes):
    """The success [%], with the mean return in brackets."""
    observation = (*readable_observations(builder), "sensors")[0]
    env = gym.make(find_task(task).id, scenario=scenario, observation=observation)
    played = [
        tally(seed, list(moments(env, builder(env.unwrapped.briefing), seed)))
        for seed in benchmark_seeds(episodes)
    ]
    success = 100 * statistics.mean(episode.outcome == "success" for episode in played)
    return f"{success:.0f} ({statistics.mean(episode.total_reward for episode in played):.1f})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("baseline")
    parser.add_argument("--episodes", type=int, default=100)
    arguments = parser.parse_args()
    module = importlib.import_module(f"benchmarks.stages.{arguments.baseline}")
    whole = find_agent(getattr(module, "WHOLE", find_task(module.TASK).reference), module.TASK)
    print("| Switched off |", " | ".join(f"`{name}`" for name in module.SCENARIOS), "|")
    print("|---" * (1 + len(module.SCENARIOS)) + "|")
    for stage, builder in {"Nothing": whole, **module.STAGES}.items():
        cells = [cell(module.TASK, name, builder, arguments.episodes) for name in module.SCENARIOS]
        print(f"| {stage} |", " | ".join(cells), "|", flush=True)
