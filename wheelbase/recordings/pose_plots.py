"""Pictures of a localized drive, and of a map that was made."""

from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.baselines.localization.estimates import deviations
from wheelbase.compiled.records import Floats
from wheelbase.recordings.localizing import Localization
from wheelbase.recordings.mapping import Mapping
from wheelbase.recordings.poses import spells
from wheelbase.render.figures import COLOURS, figure, save

_ESTIMATE, _TRUTH, _LOST = COLOURS[0], COLOURS[2], COLOURS[4]
_MOST_POINTS = 20_000


def plot_localization(
    path: Path, found: Localization, truth: tuple[Floats, Floats] | None = None
) -> Path:
    """The path on the map, over its deviation in time. `truth` is true places, and the errors."""
    sheet, axes = figure(2, 1, (8.0, 9.0), height_ratios=(3, 1))
    above, below = axes[:, 0]
    shown = slice(None, None, len(found.estimates) // _MOST_POINTS + 1)
    estimates = found.estimates[shown]
    places, lost, times = estimates["pose"][:, :2], estimates["lost"], estimates["t"] - found.start
    if truth:
        above.plot(*truth[0][shown].T, color=_TRUTH, linewidth=2.5, alpha=0.4, label="truth")
        below.plot(times, truth[1][shown], color=_TRUTH, linewidth=0.8, label="error")
    held = np.where(lost[:, None], np.nan, places)
    above.plot(*held.T, color=_ESTIMATE, linewidth=1.0, label="estimate")
    if lost.any():
        above.plot(*places[lost].T, ".", color=_LOST, markersize=3, label="lost")
    margin = 5.0 + 0.2 * np.ptp(places, axis=0).max()
    poles = found.poles[:, :2]
    near = (abs(poles - np.clip(poles, places.min(axis=0), places.max(axis=0))) < margin).all(
        axis=1
    )
    _finish_map(above, poles[near])

    spread = 2.0 * np.hypot(*deviations(estimates)[:, :2].T)
    below.plot(times, spread, color=_ESTIMATE, linewidth=1.0, label="two deviations")
    runs = spells(found.estimates["t"] - found.start, found.estimates["lost"], found.period)
    if len(runs):
        whole_height = below.get_xaxis_transform()
        below.broken_barh(
            runs, (0, 1), transform=whole_height, color=_LOST, alpha=0.3, label="lost"
        )
    clock = f"t - {found.start:.1f} [s]" if found.start else "t [s]"
    below.set(xlabel=clock, ylabel="position [m]", yscale="log")
    below.set_ylim(bottom=0.05 * spread.min())
    _legend_above(below)
    return save(sheet, path)


def plot_map(path: Path, made: Mapping) -> Path:
    """The poles and the path, with the fixes and the detections that are of no pole."""
    sheet, axes = figure(1, 1, (8.0, 7.5))
    plot = axes[0, 0]
    for points, colour, name in (
        (made.strays, "0.75", "not poles"),
        (made.fixes, COLOURS[1], "fixes"),
    ):
        if len(points):
            plot.plot(*_thinned(points).T, ".", color=colour, markersize=2.5, label=name)
    plot.plot(*_thinned(made.poses[:, 1:3]).T, color=_ESTIMATE, linewidth=1.0, label="drive")
    _finish_map(plot, made.poles[:, :2])
    return save(sheet, path)


def _thinned(points: Floats) -> Floats:
    return points[:: len(points) // _MOST_POINTS + 1]


def _finish_map(plot: Any, poles: Floats) -> None:
    plot.plot(*poles.T, "o", color="0.15", markersize=3.5, label="poles")
    plot.set_aspect("equal", adjustable="datalim")
    plot.set(xlabel="x [m]", ylabel="y [m]")
    _legend_above(plot)


def _legend_above(plot: Any) -> None:
    plot.legend(loc="lower left", bbox_to_anchor=(0.0, 1.0), ncols=4, frameon=False)
