"""Many random scenarios of every task, with kernels that check their indices.

Usage: python -m benchmarks.random_scenarios [EXAMPLES] [TASK...]

Each must be refused with a clear error, or else start clear of collisions and give finite values.
"""

import os
import sys

os.environ["NUMBA_BOUNDSCHECK"] = "1"

from hypothesis import HealthCheck, given, settings

from tests.envs.scenario_strategies import tables
from tests.envs.test_scenario_files import run_if_accepted
from wheelbase.registry import TASKS, Entry, find_task


def try_scenarios(entry: Entry, examples: int) -> None:
    accepted = []

    @settings(max_examples=examples, deadline=None, suppress_health_check=list(HealthCheck))
    @given(tables(entry.load().scenario_type))
    def attempt(scenario: dict) -> None:
        accepted.append(run_if_accepted(entry, scenario, steps=200))

    attempt()
    print(f"{entry.id}: {sum(accepted)} ran, and {accepted.count(False)} were refused", flush=True)


if __name__ == "__main__":
    for chosen in [find_task(name) for name in sys.argv[2:]] or TASKS:
        try_scenarios(chosen, int(sys.argv[1]) if len(sys.argv) > 1 else 500)
