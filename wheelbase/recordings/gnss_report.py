"""The table, the plot and the words that come of localizing with no map."""

from pathlib import Path

from wheelbase.baselines.poles.settings import Settings
from wheelbase.errors import InputError, note
from wheelbase.formats.drive_log import DriveLog
from wheelbase.recordings import poses
from wheelbase.recordings.gnss_track import follow_gnss
from wheelbase.recordings.plots import plot_tracks
from wheelbase.world.geometry import Pose


def localize_by_gnss(
    log: DriveLog, settings: Settings, start: Pose | None, rate: float, smooth: bool, out: Path
) -> str:
    """Writes the poses and their plot, and gives what to tell the user."""
    if log.has("poles") and not log.has("gnss"):
        raise InputError(
            f"The log {log.folder} has no GNSS, so give --map. wheelbase map can make one."
        )
    track = follow_gnss(log, settings, start, rate, smooth)
    estimates = track.estimates
    poses.write_estimates(out, estimates)
    lines = [
        "With no map of poles, gps-ekf ran on the odometry and GNSS. "
        f"The fixes lie {track.miss:.1f} m from its predictions (median)."
    ]
    if (lost := estimates["lost"]).any():
        note(
            f"Lost for {lost.sum() / rate:.1f} s ({lost.mean():.1%}), first at t = "
            f"{estimates['t'][lost.argmax()]:.1f}: there were no fixes, or they did not fit. "
            "Do not trust the poses whose column lost is 1."
        )
    tracks = {"GNSS": track.fixes, "estimate": estimates["pose"][:, :2]}
    if log.has("truth"):
        places, errors = poses.errors_against(log.read("truth"), estimates)
        tracks["truth"] = places
        lines.append(poses.tell_of_errors(errors))
    plot = plot_tracks(out.with_suffix(".png"), tracks, lost=estimates["pose"][lost, :2])
    return "\n".join([*lines, f"Wrote {len(estimates):,} poses to {out}, and {plot}."])
