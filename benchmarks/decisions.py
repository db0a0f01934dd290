"""The time of a baseline's decision, over that of an earlier commit, in one run.

Usage: python benchmarks/decisions.py COMMIT

Each tree drives the same seeds of a `-v0` id, in a process of its own. The two take turns, and the
figure is the median of the episodes' ratios. Run nothing else meanwhile.
"""

import statistics
import sys
import time

from against_commit import ask, both_trees

AGENTS = {"hans": "Highway", "abv": "TrafficJam"}
EPISODES = 15


def serve() -> None:
    """For each line that names an agent and a seed, print the median seconds of its decisions."""
    import gymnasium as gym

    import wheelbase

    for line in sys.stdin:
        name, seed = line.split()
        env = gym.make(f"wheelbase/{AGENTS[name]}-v0")
        observation, _ = env.reset(seed=int(seed))
        agent, times, has_ended = wheelbase.make_agent(name, env), [], False
        while not has_ended:
            start = time.perf_counter()
            action = agent.act(observation)
            times.append(time.perf_counter() - start)
            observation, _, terminated, truncated, _ = env.step(action)
            has_ended = terminated or truncated
        print(statistics.median(times), flush=True)


def main(commit: str) -> None:
    with both_trees(commit, __file__) as trees:
        for name in AGENTS:
            pairs = [[ask(tree, f"{name} {seed}") for tree in trees] for seed in range(EPISODES)]
            ours, theirs = (1e6 * statistics.median(times) for times in zip(*pairs, strict=True))
            ratio = statistics.median(now / then for now, then in pairs)
            print(f"{name}: {ours:.0f} µs, against {theirs:.0f} µs: {ratio:.2f} of the time")


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        serve()
    else:
        main(sys.argv[1])
