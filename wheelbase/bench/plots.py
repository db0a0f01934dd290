"""The figures of a comparison, and of a training run."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from wheelbase.bench.summary import Comparison
from wheelbase.bench.tables import agent_label, metric_label
from wheelbase.render.figures import COLOURS, figure


def comparison_figure(comparison: Comparison) -> Figure:
    """One panel for each measure, with a point and its interval for each agent."""
    scores = comparison.scores
    panels = {
        "success rate": [score.success for score in scores],
        "collision rate": [score.collision for score in scores],
        "return": [score.total_reward for score in scores],
    }
    for name, unit in comparison.units.items():
        panels[metric_label(name, unit)] = [score.metrics[name] for score in scores]
    sheet, axes = figure(1, len(panels), (11.0, 0.9 + 0.35 * len(scores)), sharey=True)
    for plot, (title, estimates) in zip(axes.flat, panels.items(), strict=True):
        for row, estimate in enumerate(estimates):
            colour = COLOURS[row % len(COLOURS)]
            plot.plot([estimate.low, estimate.high], [row, row], color=colour, linewidth=2)
            plot.plot(estimate.value, row, "o", color=colour)
        plot.set_title(title, fontsize=10)
        plot.locator_params(axis="x", nbins=4)
        if title.endswith(" rate"):
            plot.set_xlim(-0.05, 1.05)
    labels = [agent_label(score) for score in scores]
    axes[0, 0].set_yticks(range(len(scores)), labels, parse_math=False)
    axes[0, 0].set_ylim(len(scores) - 0.5, -0.5)
    return sheet


def sweep_figures(comparisons: Sequence[Comparison]) -> Iterator[tuple[str, Figure]]:
    """Success against each numeric option that takes several values while the rest stay."""
    sweeps: dict[tuple[str, str], list[Comparison]] = {}
    for comparison in comparisons:
        for key, value in comparison.options.items():
            if isinstance(value, int | float) and not isinstance(value, bool):
                rest = {k: v for k, v in comparison.options.items() if k != key}
                title = dataclasses.replace(comparison, options=rest).title
                sweeps.setdefault((title, key), []).append(comparison)
    for (title, key), points in ((name, found) for name, found in sweeps.items() if len(found) > 1):
        sheet, axes = figure(1, 1, (5.0, 3.2))
        curves: dict[str, list[tuple[float, ...]]] = {}
        for point in sorted(points, key=lambda point: point.options[key]):
            for score in point.scores:
                row = (point.options[key], *dataclasses.astuple(score.success))
                curves.setdefault(agent_label(score), []).append(row)
        for (label, rows), colour in zip(curves.items(), itertools.cycle(COLOURS)):
            x, success, low, high = zip(*rows, strict=True)
            axes[0, 0].plot(x, success, "o-", color=colour, label=label.replace("$", r"\$"))
            axes[0, 0].fill_between(x, low, high, color=colour, alpha=0.12, linewidth=0)
        axes[0, 0].set(xlabel=key, ylabel="success rate", ylim=(-0.03, 1.03))
        axes[0, 0].set_title(title, parse_math=False)
        sheet.legend(loc="outside right upper", fontsize=8)
        yield f"{title}, against {key}", sheet


def learning_curve(rows: Sequence[Mapping[str, Any]]) -> Figure:
    sheet, axes = figure(1, 2, (9.0, 3.4))
    for plot, key, label in zip(
        axes.flat, ("return", "is_success"), ("return", "success rate"), strict=True
    ):
        for (stage, group), colour in zip(
            itertools.groupby(rows, lambda row: row["stage"]), COLOURS, strict=False
        ):
            plot.plot(
                *zip(*((row["steps"], row[key]) for row in group), strict=True),
                "o-",
                color=colour,
                label=stage,
            )
        plot.set(xlabel="steps", ylabel=f"{label} on the evaluation seeds")
    axes[0, 0].legend()
    return sheet
