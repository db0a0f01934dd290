"""The figures of a comparison, and of a training run."""

import dataclasses
import itertools
import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from wheelbase.bench.colours import OUTCOME_COLOURS
from wheelbase.bench.comparison import CEILING, FLOOR, Comparison, Score
from wheelbase.bench.intervals import Estimate
from wheelbase.bench.measures import RETURN, SUCCESS, Measure, return_measure, task_measures
from wheelbase.bench.tables import finished_episodes
from wheelbase.errors import one_line
from wheelbase.render.figures import COLOURS, figure

Colours = Mapping[str, str]  # by agent
_WIDEST_RATIO = 25.0  # of two agents' means that a linear axis can still tell from 0


def shortened(text: str, most: int = 40) -> str:
    """With its middle left out, if it would crowd a plot. The tables have it whole."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-most // 2 :]}"


def draw_estimate(plot: Any, estimate: Estimate, row: float, colour: str) -> None:
    plot.plot([estimate.low, estimate.high], [row, row], color=colour, linewidth=1.8, alpha=0.55)
    plot.plot(estimate.value, row, "o", color=colour, markersize=6)


def name_rows(plot: Any, rows: Mapping[Score, float], colours: Colours) -> None:
    """Each agent's name, in its colour, the first at the top."""
    labels = [shortened(score.label) for score in rows]
    plot.set_yticks(list(rows.values()), labels, parse_math=False, fontsize=9)
    for score, label in zip(rows, plot.get_yticklabels(), strict=True):
        label.set_color(colours[score.agent])
    plot.set_ylim(max(rows.values()) + 0.6, min(rows.values()) - 0.6)


def comparison_figure(comparison: Comparison, colours: Colours) -> Figure:
    """How each agent's episodes ended, and then a panel for the return and for each metric."""
    measures = [return_measure(comparison), *task_measures(comparison)]
    rows = {score: float(row) for row, score in enumerate(comparison.scores)}
    size = (11.0, 1.3 + 0.3 * len(rows))
    widths = [2.0] + [1.0] * len(measures)
    sheet, axes = figure(1, len(widths), size, sharey=True, width_ratios=widths)
    _draw_outcomes(axes[0, 0], comparison)
    for plot, measure in zip(axes[0, 1:], measures, strict=True):
        _draw_measure(plot, measure, comparison.scores, colours)
        among = f"\nof {finished_episodes(comparison)}" if measure.outcomes else ""
        plot.set_title(textwrap.fill(measure.label, 24) + among, fontsize=9, parse_math=False)
    name_rows(axes[0, 0], rows, colours)
    sheet.legend(loc="outside lower left", ncols=len(OUTCOME_COLOURS), frameon=False, fontsize=9)
    return sheet


def _draw_outcomes(plot: Any, comparison: Comparison) -> None:
    rows = range(len(comparison.scores))
    starts = [0] * len(rows)
    for outcome, colour in OUTCOME_COLOURS.items():
        counts = [score.outcomes.get(outcome, 0) for score in comparison.scores]
        if any(counts):
            name = outcome.replace("_", " ")
            bars = plot.barh(rows, counts, 0.75, starts, color=colour, label=name)
            labels = [count if count >= 0.05 * comparison.episodes else "" for count in counts]
            plot.bar_label(bars, labels, label_type="center", fontsize=8)
            starts = [start + count for start, count in zip(starts, counts, strict=True)]
    plot.set_title("how the episodes ended", fontsize=9)
    plot.set(xlim=(0, comparison.episodes), xticks=[0, comparison.episodes])
    plot.tick_params(axis="x", labelsize=9)
    plot.grid(False)


def _draw_measure(plot: Any, measure: Measure, scores: Sequence[Score], colours: Colours) -> None:
    """An agent that lies beyond the axis is an arrow at the edge, with its value."""
    estimates = [measure.estimate(score).scaled(measure.factor) for score in scores]
    by_agent = dict(zip((score.agent for score in scores), estimates, strict=True))
    _scale_axis(plot, by_agent, may_be_logarithmic=measure.key != RETURN.key)
    low, high = plot.get_xlim()
    for row, (score, estimate) in enumerate(zip(scores, estimates, strict=True)):
        colour = colours[score.agent]
        number = measure.number(estimate.value / measure.factor)
        style = {"color": colour, "fontsize": 8, "va": "center"}
        if estimate.value < low:
            plot.text(low, row, f"  ← {number}", ha="left", **style)
        elif estimate.value > high:
            plot.text(high, row, f"{number} →", ha="right", **style)
        elif math.isnan(estimate.value):
            plot.text(0.5, row, "none", ha="center", transform=plot.get_yaxis_transform(), **style)
        else:
            draw_estimate(plot, estimate, row, colour)


def _scale_axis(plot: Any, estimates: Mapping[str, Estimate], may_be_logarithmic: bool) -> None:
    """For all but `random`. Errors of very different sizes get a logarithmic axis."""
    plot.tick_params(axis="x", labelsize=9)
    sizes = [
        one.value
        for agent, one in estimates.items()
        if agent not in (FLOOR, CEILING) and math.isfinite(one.value)
    ]
    if may_be_logarithmic and sizes and 0.0 < _WIDEST_RATIO * min(sizes) < max(sizes):
        plot.set(xscale="log", xlim=(min(sizes) / 3.0, max(sizes) * 3.0))
        plot.xaxis.set_major_formatter("{x:g}")
        plot.minorticks_off()
        return
    others = [one for agent, one in estimates.items() if agent != FLOOR]
    plot.set_xlim(_extent(others) or _extent(list(estimates.values())) or (0.0, 1.0))
    plot.locator_params(axis="x", nbins=4)
    plot.ticklabel_format(axis="x", useOffset=False)


def _extent(estimates: Sequence[Estimate]) -> tuple[float, float] | None:
    """What an axis needs to span these, with a margin."""
    ends = [end for one in estimates for end in dataclasses.astuple(one) if math.isfinite(end)]
    if not ends:
        return None
    margin = 0.1 * (max(ends) - min(ends) or abs(ends[0]) or 1.0)
    return min(ends) - margin, max(ends) + margin


def sweep_figures(
    comparisons: Sequence[Comparison], colours: Colours
) -> Iterator[tuple[str, Figure]]:
    """Success against each numeric option that takes several values while the rest stay."""
    sweeps: dict[tuple[str, str], list[Comparison]] = {}
    for comparison in comparisons:
        for key, value in comparison.options.items():
            if isinstance(value, int | float) and not isinstance(value, bool):
                rest = {k: v for k, v in comparison.options.items() if k != key}
                title = dataclasses.replace(comparison, options=rest).title
                sweeps.setdefault((title, key), []).append(comparison)
    for (title, key), points in sweeps.items():
        if len(points) > 1:
            yield f"{title}, against {key}", _sweep_figure(title, key, points, colours)


def _sweep_figure(title: str, key: str, points: Sequence[Comparison], colours: Colours) -> Figure:
    sheet, axes = figure(1, 1, (5.4, 3.2))
    plot = axes[0, 0]
    curves: dict[str, list[tuple[float, ...]]] = {}
    for point in sorted(points, key=lambda point: point.options[key]):
        for score in point.scores:
            success = dataclasses.astuple(SUCCESS.estimate(score).scaled(SUCCESS.factor))
            curves.setdefault(score.agent, []).append((point.options[key], *success))
    for agent, rows in curves.items():
        x, value, low, high = zip(*rows, strict=True)
        plot.plot(x, value, "o-", color=colours[agent])
        plot.fill_between(x, low, high, color=colours[agent], alpha=0.12, linewidth=0)
    plot.set(xlabel=key, ylabel=SUCCESS.label, ylim=(-3, 103))
    plot.set_title(shortened(title), fontsize=10, parse_math=False)
    names = [shortened(one_line(agent), 20) for agent in curves]
    legend = sheet.legend(plot.lines, names, loc="outside right upper", fontsize=8, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return sheet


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
