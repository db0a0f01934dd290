"""Pictures of what came of a user's drive log."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.render.figures import COLOURS, figure, save


def plot_tracks(
    path: Path,
    tracks: Mapping[str, Floats],
    poles: Floats | None = None,
    lost: Floats | None = None,
) -> Path:
    """Tracks, each as rows of x and y, the poles around them, and the places that are lost."""
    sheet, axes = figure(1, 1, (8.0, 7.0))
    plot, points = axes[0, 0], np.vstack(list(tracks.values()))
    for (name, track), colour in zip(tracks.items(), COLOURS, strict=False):
        plot.plot(*track[:: len(track) // 5000 + 1].T, color=colour, linewidth=1.0, label=name)
    if lost is not None and len(lost):
        shown = lost[:: len(lost) // 5000 + 1]
        plot.plot(*shown.T, ".", color=COLOURS[4], markersize=3, label="lost")
    if poles is not None:
        margin = 5.0 + 0.2 * np.ptp(points, axis=0).max()
        near = (
            abs(poles[:, :2] - np.clip(poles[:, :2], points.min(0), points.max(0))) < margin
        ).all(1)
        plot.plot(*poles[near, :2].T, "o", color="0.2", markersize=3, label="poles")
    plot.set_aspect("equal", adjustable="datalim")
    plot.set(xlabel="x [m]", ylabel="y [m]")
    plot.legend(loc="lower right", bbox_to_anchor=(1.0, 1.0), ncols=4, frameon=False)
    return save(sheet, path)
