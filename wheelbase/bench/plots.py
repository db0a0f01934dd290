"""Matplotlib figures, without pyplot, so that no display or global state is involved."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from wheelbase.bench.summary import Comparison
from wheelbase.bench.tables import agent_label, metric_label
from wheelbase.formats.output import whole_file

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#777777")


def figure(
    rows: int, columns: int, size: tuple[float, float], **sharing: Any
) -> tuple[Figure, Any]:
    """A figure in the project's style, and its axes as a 2D array."""
    sheet = Figure(size, dpi=110, layout="constrained")
    axes = sheet.subplots(rows, columns, squeeze=False, **sharing)
    for plot in axes.flat:
        plot.spines[["top", "right"]].set_visible(False)
        plot.grid(alpha=0.25)
        plot.set_axisbelow(True)
    return sheet, axes


def save(sheet: Figure, path: Path) -> Path:
    with whole_file(path) as draft:
        sheet.savefig(draft)
    return path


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
