"""This tree's speed over that of an earlier commit, in one run.

Usage: python benchmarks/against_commit.py COMMIT [TASK...]

Each tree steps its envs in a process of its own, as `speed.py` does. The two take turns in short
rounds, and the figure is the median of the rounds' ratios. Run nothing else meanwhile.
"""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parents[1]
TASKS = ("Highway", "Parking", "PullOut", "Localization", "Odometry", "TrafficJam")
SHAPES = ((1, 1), (1024, 1), (1024, 2), (10_240, 1), (10_240, 2))  # envs, and threads
ROUNDS, ROUND_SECONDS = 15, 0.15


def serve() -> None:
    """For each line that names an id and a shape, print the steps a second of one round.

    For no envs at all, print the seconds of a first use.
    """
    import gymnasium as gym
    from speed import batch, single, start_times

    current, step = "", None
    for line in sys.stdin:
        env_id, size, threads = line.split()
        if size == "0":
            print(start_times(env_id)[0], flush=True)
            continue
        if line != current:
            step = (
                single(gym.make(env_id)) if size == "1" else batch(env_id, int(size), int(threads))
            )
            current = line
        steps, start = 0, time.perf_counter()
        while (elapsed := time.perf_counter() - start) < ROUND_SECONDS:
            steps += step()
        print(steps / elapsed, flush=True)


def contestant(tree: Path | str, script: str) -> subprocess.Popen[str]:
    environment = os.environ | {"PYTHONPATH": str(tree)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    return subprocess.Popen([sys.executable, script, "--serve"], env=environment, **pipes)


def ask(process: subprocess.Popen[str], request: str) -> float:
    process.stdin.write(request + "\n")
    return float(process.stdout.readline())


@contextlib.contextmanager
def both_trees(commit: str, script: str) -> Iterator[tuple[subprocess.Popen[str], ...]]:
    """A script that serves with this tree's package, and again with that commit's."""
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit, "wheelbase"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        with contestant(ROOT, script) as ours, contestant(earlier, script) as theirs:
            yield ours, theirs


def main(commit: str, tasks: list[str]) -> None:
    with both_trees(commit, __file__) as (ours, theirs):
        columns = ["first use", *(f"{size} x {threads}" for size, threads in SHAPES)]
        print(f"{'envs x threads':16}" + "".join(f"{column:>12}" for column in columns))
        for task in tasks:
            request = f"wheelbase/{task}-v0 0 1"
            ratios = [ask(theirs, request) / ask(ours, request)]
            for size, threads in SHAPES:
                request = f"wheelbase/{task}-v0 {size} {threads}"
                rounds = [ask(ours, request) / ask(theirs, request) for _ in range(ROUNDS)]
                ratios.append(statistics.median(rounds))
            print(f"{task:16}" + "".join(f"{ratio:12.2f}" for ratio in ratios), flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        serve()
    else:
        main(sys.argv[1], sys.argv[2:] or list(TASKS))
