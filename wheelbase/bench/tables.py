"""A comparison as rows of text, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from wheelbase.bench.intervals import Estimate
from wheelbase.bench.summary import Comparison, Score


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def agent_label(score: Score) -> str:
    return f"{score.agent} (privileged)" if score.privileged else score.agent


def metric_label(name: str, unit: str) -> str:
    return name.replace("_", " ") + (f" [{unit}]" if unit else "")


def comparison_table(comparison: Comparison) -> Table:
    """Each cell is an estimate with its 95 % interval on a second line."""
    metrics = [metric_label(name, unit) for name, unit in comparison.units.items()]
    header = ["agent", "success [%]", "collision [%]", "return", *metrics, "decision [µs]"]
    rows = []
    for score in comparison.scores:
        rates = [_cell(score.success, 100), _cell(score.collision, 100)]
        means = [_cell(estimate) for estimate in (score.total_reward, *score.metrics.values())]
        errors = f"\n{score.outcomes['error']} raised" if "error" in score.outcomes else ""
        time = _number(1e6 * score.decision_time)
        rows.append([agent_label(score) + errors, *rates, *means, time])
    for score in comparison.scores:
        if score.differences:
            cells = [
                _cell(estimate, 100 if name in ("success", "collision") else 1)
                for name, estimate in score.differences.items()
            ]
            rows.append([f"{score.agent} minus {comparison.reference}", *cells, ""])
    return Table(comparison.title, header, rows)


def _cell(estimate: Estimate, factor: int = 1) -> str:
    value, low, high = (_number(factor * x) for x in (estimate.value, estimate.low, estimate.high))
    return value if math.isnan(estimate.low) else f"{value}\n{low} to {high}"


def _number(value: float) -> str:
    if math.isnan(value):
        return "n/a"
    return f"{value:z.0f}" if abs(value) >= 99.95 else f"{value:z.3g}"
