"""The picture that opens a report: every task and agent, between `random` and `expert`."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.transforms import blended_transform_factory

from wheelbase.bench.comparison import CEILING, FLOOR, Comparison, Score
from wheelbase.bench.intervals import Estimate
from wheelbase.bench.measures import RETURN, SUCCESS
from wheelbase.bench.plots import draw_estimate, name_rows, shortened
from wheelbase.bench.standing import ranked
from wheelbase.render.figures import figure

_ROW_HEIGHT = 0.165  # [inches]
_SPARE = 50.0  # beyond the means, up to which the axis makes room for an interval
_HEADING_ROWS = 1.5  # above each comparison's agents
_BAND = "#eef1f5"
Estimates = dict[Score, Estimate]


def overview_figure(comparisons: Sequence[Comparison], colours: Mapping[str, str]) -> Figure:
    """Success on the left. On the right, where both ran, the return from `random` to `expert`."""
    rows: dict[Score, float] = {}
    for index, comparison in enumerate(comparisons, start=1):
        for score in ranked(comparison):
            rows[score] = len(rows) + index * _HEADING_ROWS
    last = max(rows.values())
    panels = {SUCCESS.label: [_successes(comparison) for comparison in comparisons]}
    if any(returns := [_scaled_returns(comparison) for comparison in comparisons]):
        panels["return, from random (0) to expert (100)"] = returns

    sheet, axes = figure(1, len(panels), (11.0, 0.9 + _ROW_HEIGHT * last), sharey=True)
    for plot, (title, groups) in zip(axes.flat, panels.items(), strict=True):
        for estimates in groups:
            _draw_group(plot, estimates, rows, colours)
        values = [0.0, 100.0, *(one.value for group in groups for one in group.values())]
        ends = [end for group in groups for one in group.values() for end in (one.low, one.high)]
        values += [end for end in ends if min(values) - _SPARE < end < max(values) + _SPARE]
        plot.set_xlim(min(values) - 4.0, max(values) + 4.0)
        plot.set_title(title, fontsize=10)
        plot.tick_params(axis="x", labeltop=last > 15, labelsize=9)
    name_rows(axes[0, 0], rows, colours)
    axes[0, 0].set_ylim(last + 0.8, -0.3)
    for comparison in comparisons:
        top = min(rows[score] for score in comparison.scores)
        _head(axes[0, 0], comparison.title, top - 1.1)
    return sheet


def _successes(comparison: Comparison) -> Estimates:
    return {score: SUCCESS.estimate(score).scaled(SUCCESS.factor) for score in comparison.scores}


def _scaled_returns(comparison: Comparison) -> Estimates:
    """Empty unless `random` and `expert` both ran, and the expert earned more."""
    floor, ceiling = comparison.score_of(FLOOR), comparison.score_of(CEILING)
    if not floor or not ceiling:
        return {}
    origin = RETURN.estimate(floor).value
    span = RETURN.estimate(ceiling).value - origin
    if not span > 0.0:
        return {}
    return {one: RETURN.estimate(one).scaled(100.0 / span, origin) for one in comparison.scores}


def _draw_group(
    plot: Any, estimates: Estimates, rows: Mapping[Score, float], colours: Mapping[str, str]
) -> None:
    ends = [one.value for score, one in estimates.items() if score.agent in (FLOOR, CEILING)]
    if len(ends) == 2:
        own_rows = [rows[score] for score in estimates]
        plot.fill_between(ends, min(own_rows) - 0.5, max(own_rows) + 0.5, color=_BAND, zorder=0)
    for score, estimate in estimates.items():
        draw_estimate(plot, estimate, rows[score], colours[score.agent])


def _head(plot: Any, title: str, row: float) -> None:
    across_the_sheet = blended_transform_factory(plot.figure.transFigure, plot.transData)
    style = {"fontsize": 9.5, "weight": "bold", "va": "center", "parse_math": False}
    backing = {"color": "white", "pad": 0.5}
    heading = plot.text(0.005, row, shortened(title, 90), transform=across_the_sheet, **style)
    heading.set(in_layout=False, bbox=backing)
