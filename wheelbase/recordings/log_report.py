"""What the checks found in a drive log: as text, as data and as a plot."""

import dataclasses
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.formats.checks.compare import WINDOWS, compare_speeds, compare_turning
from wheelbase.formats.checks.review import WITNESSES, Review, places_of
from wheelbase.formats.checks.signals import Signal, shared_grid
from wheelbase.formats.logs.streams import STREAMS
from wheelbase.render.figures import COLOURS, figure, save

_COLOURS = dict(zip(STREAMS, COLOURS, strict=False))
_MOST_POINTS = 4000


def as_data(review: Review) -> dict[str, Any]:
    streams = {}
    for stream, table in review.tables.items():
        times = np.unique(table["t"])
        streams[stream] = {
            "source": review.short_name(stream),
            "rows": len(table),
            "start": times.item(0),
            "end": times.item(-1),
            "rate": float(1.0 / np.median(np.diff(times))) if len(times) > 1 else 0.0,
            "columns": {
                name: place.heading for name, place in table.places.items() if name in table
            },
        }
    findings = [dataclasses.asdict(finding) for finding in review.findings]
    return {"format_version": 1, "streams": streams, "findings": findings}


def as_text(review: Review) -> str:
    lines = []
    for stream, about in as_data(review)["streams"].items():
        lines.append(
            f"{stream:<10}{about['source']}: {about['rows']:,} rows at {about['rate']:.3g} Hz, "
            f"for {about['end'] - about['start']:.1f} s from t = {about['start']:.1f}"
        )
    lines.append("")
    for finding in sorted(review.findings, key=lambda f: list(STREAMS).index(f.streams[0])):
        text, stream = finding.text, finding.streams[0]
        if stream in review.tables:
            text = text.replace(review.name(stream), review.short_name(stream), 1)
        # A cure is there to be copied, so it is not broken across lines.
        width = 10_000 if "--" in text else 100
        first = f"{finding.verdict:<10}"
        lines.append(textwrap.fill(text, width, initial_indent=first, subsequent_indent=" " * 10))
    return "\n".join(lines)


def plot(path: Path, review: Review) -> Path:
    """Speed and turning by each stream after mending, when each has rows, and the positions."""
    sheet, axes = figure(2, 2, (13.0, 7.5), width_ratios=(5, 2))
    (speed, positions), (turning, spans) = axes
    zero = next(iter(review.tables.values()))["t"][0]
    window = _window(review)
    _plot_rates(speed, review, dict(review.speeds(list(STREAMS))), window, zero, is_speed=True)
    _plot_rates(turning, review, dict(review.turnings(list(STREAMS))), window, zero, is_speed=False)
    speed.set(title=f"As mended, and smoothed over {window:g} s", ylabel="speed [m/s]")
    turning.set(xlabel="time [s]", ylabel="yaw rate, left positive [rad/s]")
    turning.sharex(speed)
    for row, (stream, table) in enumerate(review.tables.items()):
        thinned = table.take(slice(None, None, len(table) // _MOST_POINTS + 1))
        times = thinned["t"] - zero
        spans.plot(times, np.full(len(times), row), "|", color=_COLOURS[stream], markersize=12)
        if stream in ("gnss", "truth"):
            x, y = (places_of(thinned) - places_of(thinned)[0]).T
            positions.plot(x, y, ".", color=_COLOURS[stream], markersize=2)
    spans.set_yticks(range(len(review.tables)), list(review.tables))
    spans.set(title="Rows", xlabel="time [s]", ylim=(len(review.tables) - 0.5, -0.5))
    positions.set_aspect("equal", adjustable="datalim")
    positions.set(title="Positions, each from its first", xlabel="x [m]", ylabel="y [m]")
    return save(sheet, path)


def _window(review: Review) -> float:
    """The shortest that lets each track's speed show through its noise."""
    tracks = [track for stream in STREAMS if (track := review.motion(stream).track)]
    for window in WINDOWS[1:]:
        speeds = (track.speed.sample(shared_grid(track.speed), window) for track in tracks)
        quick = (np.quantile(np.nan_to_num(values), 0.9) for values in speeds)
        if all(t.speed_noise(window) < 0.03 * v for t, v in zip(tracks, quick, strict=True)):
            return window
    return WINDOWS[-1]


def _plot_rates(
    axes: Any,
    review: Review,
    signals: dict[str, Signal],
    window: float,
    zero: float,
    is_speed: bool,
) -> None:
    for stream, signal in reversed(signals.items()):  # the noisy witnesses go underneath
        grid = shared_grid(signal)
        if len(grid) < 3:
            continue
        factor, label = 1.0, stream
        if stream == "wheels":
            factor, label = _wheel_factor(review, signals, is_speed)
        every = len(grid) // _MOST_POINTS + 1
        values = factor * signal.sample(grid, window)[::every]
        if np.isfinite(values).any():
            axes.plot(grid[::every] - zero, values, color=_COLOURS[stream], lw=1.1, label=label)
    if axes.lines:
        axes.legend(loc="upper right", ncols=len(axes.lines))


def _wheel_factor(review: Review, signals: dict[str, Signal], is_speed: bool) -> tuple[float, str]:
    """From revolutions to the plot's unit, and a label that says how."""
    options = review.options
    if options.circumference and is_speed:
        return options.circumference / review.scale, "wheels"
    if options.circumference and options.track:
        return options.circumference / options.track, "wheels"
    compare = compare_speeds if is_speed else compare_turning
    for stream in (*WITNESSES, "odometry", "imu"):
        if stream in signals and (fit := compare(signals[stream], signals["wheels"])).is_clear:
            return 1.0 / abs(fit.ratio), f"wheels, scaled to {stream}"
    return 1.0, "wheels [rev/s]"
