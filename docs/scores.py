"""Print the tables of docs/results.md. Usage: python -m docs.scores results/summary.json ..."""

import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

from docs.generate import table
from wheelbase.agents.lookup import agent_names
from wheelbase.registry import find_task

Scores = dict[str, dict[str, Any]]  # by agent


def read(paths: list[str]) -> dict[str, dict[str, Scores]]:
    """By id and scenario. A later file's score replaces an earlier one's."""
    found: dict[str, dict[str, Scores]] = defaultdict(lambda: defaultdict(dict))
    for path in paths:
        summary = json.loads(Path(path).read_text(encoding="utf-8"))
        for comparison in summary["comparisons"]:
            for score in comparison["scores"]:
                scores = found[comparison["id"]][comparison["options"]["scenario"]]
                scores[score["agent"]] = score | {"episodes": summary["episodes"]}
    return found


def cell(success: float, total_reward: float, episodes: int) -> str:
    fewer = f", n = {episodes}" if episodes < 200 else ""
    return f"{round(100 * success, 1):g} ({total_reward:.1f}{fewer})"


def best_cell(scores: list[dict[str, Any]]) -> str:
    """The highest success of any of these, and the highest return."""
    if not scores:
        return ""
    return cell(
        max(score["success"]["value"] for score in scores),
        max(score["total_reward"]["value"] for score in scores),
        min(score["episodes"] for score in scores),
    )


def task_table(env_id: str, scenarios: dict[str, Scores]) -> str:
    entry = find_task(env_id)
    ran = {agent for scores in scenarios.values() for agent in scores}
    agents = [agent for agent in agent_names(env_id) if agent in ran]
    rows = []
    for name in dict.fromkeys([entry.default_scenario, "easy", "hard", *entry.scenario_names]):
        if scores := scenarios.get(name):
            probes = [score for agent, score in scores.items() if agent.startswith("probe-")]
            cells = [best_cell([scores[agent]] if agent in scores else []) for agent in agents]
            rows.append([f"`{name}`", *cells, best_cell(probes)])
    return table(["Scenario", *(f"`{agent}`" for agent in agents), "Best probe"], rows)


if __name__ == "__main__":
    for env_id, scenarios in read(sys.argv[1:]).items():
        print(f"## {find_task(env_id).name}\n\n{task_table(env_id, scenarios)}")
