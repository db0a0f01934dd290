"""Localizing a drive log with no map: the `gps-ekf` filter on odometry and GNSS."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.baselines.filters.gps_ekf import GpsEkf
from wheelbase.baselines.localization.estimates import is_vague, no_estimates, wrapped
from wheelbase.baselines.poles.settings import Settings
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError, note
from wheelbase.formats.drive_log import DriveLog
from wheelbase.world.geometry import Pose

_BASELINE = 12.0  # [m] of travel that show the heading
_STEP = 0.05  # [s] between the filter's predictions
# What a second of driving adds to the deviations: a floor, and a share of the motion.
_SPEED_NOISE, _SPEED_SHARE = 0.05, 0.1
_TURN_NOISE, _TURN_SHARE = 0.02, 0.15
_GATE = 25.0  # chi-square, beyond which a fix is wild
_PATIENCE = 5.0  # [s] of wild fixes, after which it is the filter that is wrong
_OFTEN = 0.2  # a share of wild fixes that is no longer the receiver's fault
_BRIEF = 1.5  # [s] of wild fixes that leave the pose trusted
_START_OFF = 3.0  # GNSS deviations from a given start to the one that the fixes show
_START_TURNED = 0.4  # [rad], likewise


@dataclass(frozen=True)
class GnssTrack:
    estimates: Any  # Estimate records on the log's clock
    fixes: Floats  # rows of x and y
    miss: float  # [m], the median distance from a fix to the pose predicted for it


@dataclass(frozen=True)
class _Run:
    """The filter at each step: before the fixes of that step, and after."""

    predicted: Any
    corrected: Any
    misses: list[float]
    wild: int


def follow_gnss(
    log: DriveLog, settings: Settings, start: Pose | None, rate: float, smooth: bool
) -> GnssTrack:
    log.require("odometry", "gnss")
    odometry, fixes = log.read("odometry"), log.fixes()
    zero, end = odometry["t"][0], odometry["t"][-1]
    fixes = fixes[(zero <= fixes[:, 0]) & (fixes[:, 0] <= end)] - (zero, 0.0, 0.0, 0.0)
    if len(fixes) < 2:
        raise InputError(f"Only {len(fixes)} GNSS fix(es) fall within the time of the odometry.")
    times = _STEP * np.arange(math.ceil((end - zero) / _STEP) + 1)
    totals = [_total(odometry["t"] - zero, odometry[name], times) for name in ("speed", "yaw_rate")]
    shown = _first_pose(times, totals, fixes)
    if start:
        pose, known_from = start, 0.0
    elif shown:
        pose, known_from = shown
    else:
        raise InputError("The drive is too short for GNSS to show a heading. Give --start.")
    if start and math.dist(start[:2], fixes[0, 1:3]) > 500.0 + 50.0 * fixes[0, 0]:
        x, y = fixes[0, 1:3]
        raise InputError(f"--start is far from the first fix, at {x:.0f}, {y:.0f}. Leave it out.")
    run = _filter(times, np.diff(totals), fixes, pose, settings, is_given=start is not None)
    if start and shown and (difference := _difference(start, shown[0], settings)):
        # The first fixes may be what is wrong, so the whole drive decides.
        unaided = _filter(times, np.diff(totals), fixes, shown[0], settings, is_given=False)
        if _misfit(unaided, settings) < _misfit(run, settings):
            note(f"By the fixes, the drive starts {difference} from --start, which is not used.")
            run, known_from, start = unaided, shown[1], None
    if run.wild > _OFTEN * len(fixes):
        suspects = "the odometry or --start. Check the log" if start else "the odometry. Check both"
        note(
            f"{run.wild / len(fixes):.0%} of the fixes do not fit {suspects} with "
            "wheelbase check-log, and gnss_deviation in --config."
        )
    ticks = np.arange(int((end - zero) * rate + 1e-4) + 1) / rate
    if smooth:
        estimates = _at(ticks, _smoothed(run), totals)
    else:
        estimates = _at(ticks[ticks >= min(known_from, ticks[-1])], run.corrected, totals)
    # A receiver's errors last for minutes, so averaging removes only a part of them.
    lasting = 0.5 * (settings.particles.gnss_deviation * np.median(fixes[:, 3])) ** 2
    estimates["covariance"] += np.diag([lasting, lasting, 0.0])
    estimates["lost"] |= is_vague(estimates, settings.particles.lost_above)
    estimates["t"] += zero
    return GnssTrack(estimates, fixes[:, 1:3], float(np.median(run.misses)))


def _total(times: Floats, rates: Floats, at: Floats) -> Floats:
    steps = 0.5 * (rates[1:] + rates[:-1]) * np.diff(times)
    return np.asarray(np.interp(at, times, np.append(0.0, np.cumsum(steps))))


def _difference(given: Pose, shown: Pose, settings: Settings) -> str | None:
    """How far two starts are apart, in words, if that is more than a receiver's error."""
    offset = math.dist(given[:2], shown[:2])
    turn = abs(math.remainder(given[2] - shown[2], math.tau))
    lever = math.hypot(settings.antenna.x, settings.antenna.y)
    if offset < _START_OFF * settings.particles.gnss_deviation + lever and turn < _START_TURNED:
        return None
    return f"{offset:.0f} m and {math.degrees(turn):.0f} degrees"


def _misfit(run: _Run, settings: Settings) -> float:
    """The sum of the misses, in which all wild fixes count alike."""
    return float(np.minimum(run.misses, math.sqrt(_GATE) * settings.particles.gnss_deviation).sum())


def _first_pose(times: Floats, totals: list[Floats], fixes: Floats) -> tuple[Pose, float] | None:
    """The pose that lays the first stretch of dead reckoning on its fixes, and when that ends."""
    distances, turns = totals
    steps = np.diff(distances) * np.exp(0.5j * (turns[1:] + turns[:-1]))
    path = np.interp(fixes[:, 0], times, np.append(0.0, np.cumsum(steps)))
    far = abs(path - path[0]) > _BASELINE
    if not far.any():
        return None
    last = int(far.argmax())
    path, places = path[: last + 1], fixes[: last + 1, 1] + 1j * fixes[: last + 1, 2]
    heading = float(np.angle(np.vdot(path - path.mean(), places - places.mean())))
    origin = places.mean() - path.mean() * np.exp(1j * heading)
    return (float(origin.real), float(origin.imag), heading), float(fixes[last, 0])


def _filter(
    times: Floats, motions: Floats, fixes: Floats, pose: Pose, settings: Settings, is_given: bool
) -> _Run:
    particles, antenna = settings.particles, complex(settings.antenna.x, settings.antenna.y)
    if is_given:
        ekf = GpsEkf(pose, particles.start_deviation, particles.heading_deviation)
    else:
        ekf = GpsEkf(pose, 3.0 * particles.gnss_deviation, 0.5)
    # Fixes within one second share their error, so together they count as one.
    crowding = math.sqrt(max(1.0 / np.median(np.diff(fixes[:, 0])), 1.0))
    borders = np.searchsorted(fixes[:, 0], times, side="right")
    predicted, corrected = no_estimates(times), no_estimates(times)
    misses: list[float] = []
    wild, wild_since, unproven_until = 0, math.inf, -math.inf
    for step, now in enumerate(times):
        if step:
            distance, turn = motions[:, step - 1]
            ekf.predict(distance, turn, _deviations(distance, turn))
        if now - wild_since > _PATIENCE:
            ekf.covariance += np.diag([misses[-1], misses[-1], 0.5]) ** 2
            # It now takes any fix, so a fix that fits proves nothing for a while.
            wild_since, unproven_until = math.inf, now + _PATIENCE
        predicted[step] = now, ekf.state, ekf.covariance, 0.0, False
        for time, x, y, hdop in fixes[borders[step - 1] if step else 0 : borders[step]]:
            since = motions[0, step - 1] * (now - time) / _STEP
            axle = complex(x, y) + (since - antenna) * np.exp(1j * ekf.state[2])
            place, deviation = np.array([axle.real, axle.imag]), particles.gnss_deviation * hdop
            miss = place - ekf.state[:2]
            misses.append(math.hypot(*miss))
            spread = ekf.covariance[:2, :2] + deviation**2 * np.eye(2)
            if miss @ np.linalg.solve(spread, miss) > _GATE:
                wild += 1
                wild_since = min(wild_since, now)
            else:
                wild_since = math.inf
                ekf.update(place, crowding * deviation)
        lost = now - wild_since > _BRIEF or now < unproven_until
        corrected[step] = now, ekf.state, ekf.covariance, 0.0, lost
    return _Run(predicted, corrected, misses, wild)


def _deviations(distance: float, turn: float) -> tuple[float, float]:
    """Of one step. Those of a second's steps add up in squares."""
    speed, yaw_rate, root = abs(distance) / _STEP, abs(turn) / _STEP, math.sqrt(_STEP)
    along = _SPEED_NOISE + _SPEED_SHARE * speed
    return root * along, root * (_TURN_NOISE + _TURN_SHARE * yaw_rate)


def _smoothed(run: _Run) -> Any:
    """Rauch, Tung and Striebel's backward pass."""
    smoothed, jacobian = run.corrected.copy(), np.eye(3)
    poses, covariances = smoothed["pose"], smoothed["covariance"]
    for step in range(len(smoothed) - 2, -1, -1):
        ahead = run.predicted[step + 1]
        dx, dy, _ = ahead["pose"] - poses[step]
        jacobian[:2, 2] = -dy, dx
        gain = np.linalg.solve(ahead["covariance"], jacobian @ covariances[step]).T
        poses[step] += gain @ (poses[step + 1] - ahead["pose"])
        covariances[step] += gain @ (covariances[step + 1] - ahead["covariance"]) @ gain.T
    return smoothed


def _at(ticks: Floats, steps: Any, totals: list[Floats]) -> Any:
    """The last step before each tick, carried on to it by the odometry."""
    rows = np.searchsorted(steps["t"], ticks + 1e-9, side="right") - 1
    distance, turn = (np.interp(ticks, steps["t"], total) - total[rows] for total in totals)
    estimates = steps[rows]
    heading = estimates["pose"][:, 2].copy()
    estimates["t"] = ticks
    estimates["pose"][:, 0] += distance * np.cos(heading + 0.5 * turn)
    estimates["pose"][:, 1] += distance * np.sin(heading + 0.5 * turn)
    estimates["pose"][:, 2] = wrapped(heading + turn)
    return estimates
