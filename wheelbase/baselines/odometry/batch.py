"""A maximum-likelihood fit of the dead-reckoned path to the GNSS fixes.

A slightly wrong start curls a long path up, and a fit from there finds nothing. So the drive is
first fitted in short pieces, each free to shift and turn. The pieces then grow, up to the whole
drive, for as long as the wheels explain them as well: on a real road, slip ends that sooner.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.baselines.odometry.drive import Calibration, Drift, Drive, dead_reckon
from wheelbase.compiled.records import Floats, Ints

_FIRST_PIECE = 100.0  # in track widths
_FEWEST_FIXES = 12  # in a piece
_GROWTH = 4
_PRIOR_SIZE, _PRIOR_DELAY = 0.1, 0.3  # deviations: a share of the nominal, and seconds
_PRIOR_RATE = 0.01  # the deviation of a clock's rate
_FINEST = 1e-3  # [m], the least noise that a fix is credited with


@dataclass(frozen=True)
class _Fit:
    """The parameters are the two circumferences and the delay of the fixes."""

    parameters: Floats
    information: Floats
    residuals: Any  # complex, divided by HDOP
    weights: Floats
    scale: float  # the deviation of a residual on one axis
    slopes: Any  # of the path, by each parameter and then by the rate of the fixes' clock


def calibrate_in_batch(drive: Drive) -> Calibration:
    rolled = drive.nominal * np.cumsum(abs(np.diff(drive.revolutions, axis=0)).mean(axis=1))
    along = np.interp(drive.fixes[:, 0], drive.times[1:], rolled) / max(rolled[-1], 1e-9)
    count = max(min(int(rolled[-1] / (_FIRST_PIECE * drive.track)), len(along) // _FEWEST_FIXES), 1)

    def pieces(count: int) -> Ints:
        return np.unique(np.minimum(along * count, count - 1).astype(int), return_inverse=True)[1]

    fit = _fit(drive, pieces(count), np.array([drive.nominal, drive.nominal, 0.0]), None)
    memory = _correlation(fit)
    while count > 1:
        fewer = math.ceil(count / _GROWTH)
        longer = _fit(drive, pieces(fewer), fit.parameters, fit)
        # Each join takes three freedoms away, which by chance alone worsens the fit this much.
        freedoms = 3 * (count - fewer)
        allowed = memory * (1.5 * freedoms + 6.0 * math.sqrt(2.0 * freedoms))
        if _misfit(longer, fit.scale) - _misfit(fit, fit.scale) > allowed:
            break
        fit, count, memory = longer, fewer, max(memory, _correlation(longer))
    prior = _prior(drive)
    covariance: Any = np.linalg.inv((fit.information - prior) / _correlation(fit) + prior)
    return Calibration(
        fit.parameters[:2],
        covariance[:2, :2],
        gnss_delay=fit.parameters.item(2),
        drift=_drift(drive, fit),
    )


def _drift(drive: Drive, fit: _Fit) -> Drift:
    """One more step of the fit, in which the fixes' clock may run at another rate."""
    weighted = fit.slopes * fit.weights / (fit.scale**2 * _correlation(fit))
    information = (weighted @ fit.slopes.conj().T).real
    information += np.diag([*np.diag(_prior(drive)), _PRIOR_RATE**-2.0])
    covariance: Any = np.linalg.inv(information)
    pull = (weighted[3].conj() @ (fit.residuals * drive.fixes[:, 3])).real
    return Drift(float(covariance[3, 3] * pull), math.sqrt(covariance[3, 3]), covariance[:2, :2])


def _prior(drive: Drive) -> Floats:
    """Weak, and there only so that a drive which shows nothing gives a wide answer, not none."""
    return np.diag(np.array([_PRIOR_SIZE * drive.nominal] * 2 + [_PRIOR_DELAY]) ** -2.0)


def _model(drive: Drive, parameters: Floats) -> tuple[Any, Any]:
    """The path at the fixes' times, as complex numbers, and its derivative by each parameter."""
    poses = dead_reckon(drive.revolutions, parameters[:2], drive.track)
    path, times = poses[:, 0] + 1j * poses[:, 1], drive.fixes[:, 0] - parameters[2]
    steps, direction = np.diff(path), np.exp(0.5j * (poses[1:, 2] + poses[:-1, 2]))
    slopes = []
    for side, turns in zip((-1.0, 1.0), (drive.revolutions - drive.revolutions[0]).T, strict=True):
        swing = 0.5 * side * (turns[1:] + turns[:-1]) / drive.track
        change = np.cumsum(0.5 * np.diff(turns) * direction + 1j * swing * steps)
        slopes.append(np.interp(times, drive.times, np.append(0.0, change)))
    later, earlier = (np.interp(times + shift, drive.times, path) for shift in (0.1, -0.1))
    by_delay = (earlier - later) / 0.2
    by_rate = by_delay * (times - times.mean())
    return np.interp(times, drive.times, path), np.array([*slopes, by_delay, by_rate])


def _fit(drive: Drive, piece: Ints, parameters: Floats, coarser: _Fit | None) -> _Fit:
    """Gauss-Newton on the parameters, with each piece's shift and turn solved in closed form."""
    hdop, fixes = drive.fixes[:, 3], drive.fixes[:, 1] + 1j * drive.fixes[:, 2]
    starts = np.flatnonzero(np.diff(piece, prepend=-1))
    weights = coarser.weights if coarser else hdop**-2.0
    prior, expected = _prior(drive), np.array([drive.nominal, drive.nominal, 0.0])

    def per_piece(values: Any) -> Any:
        """The weighted mean over each fix's piece."""
        return (
            np.add.reduceat(weights * values, starts, axis=-1) / np.add.reduceat(weights, starts)
        )[..., piece]

    for iteration in range(30):
        path, slopes = _model(drive, parameters)
        path, slopes, target = (values - per_piece(values) for values in (path, slopes, fixes))
        residuals = target * np.exp(-1j * np.angle(per_piece(target * path.conj()))) - path
        turning = per_piece((slopes * path.conj()).imag) / (per_piece(abs(path) ** 2) + 1e-12)
        with_rate = slopes - 1j * turning * path
        slopes = with_rate[:3]

        # The median of a Rayleigh variable gives its scale, whatever the outliers do.
        sizes = abs(residuals) / hdop
        scale = max(float(np.median(sizes)) / math.sqrt(2.0 * math.log(2.0)), _FINEST)
        scale /= math.sqrt(max(1.0 - 1.5 * (len(starts) + 1) / len(sizes), 0.01))
        information = ((slopes * weights) @ slopes.conj().T).real / scale**2 + prior
        pull = ((slopes.conj() * weights) @ residuals).real / scale**2
        step = np.linalg.solve(information, pull + prior @ (expected - parameters))
        parameters = parameters + step
        # Full weight out to 3.5 deviations, which keeps the fit efficient; then it falls fast.
        weights = np.minimum((3.5 * scale / np.maximum(sizes, 1e-12)) ** 4, 1.0) / hdop**2 + 1e-12
        if iteration >= (0 if coarser else 3) and step @ information @ step < 0.01:
            break
    return _Fit(parameters, information, residuals / hdop, weights, scale, with_rate)


def _misfit(fit: _Fit, scale: float) -> float:
    """Chi-square, with each outlier counted as if it lay at four deviations."""
    return float(np.minimum(abs(fit.residuals / scale) ** 2, 16.0).sum())


def _correlation(fit: _Fit) -> float:
    """How many fixes tell as much as one independent fix. Geyer's initial positive sequence."""
    values = np.where(abs(fit.residuals) < 4.0 * fit.scale, fit.residuals, 0.0)
    spectrum = abs(np.fft.fft(values, 2 ** math.ceil(math.log2(2 * len(values))))) ** 2
    lags = np.fft.ifft(spectrum).real[: 2 * (len(values) // 2)]
    pairs = np.append(lags.reshape(-1, 2).sum(axis=1), 0.0)
    return max(2.0 * pairs[: np.argmax(pairs <= 0.0)].sum() / max(lags[0], 1e-300) - 1.0, 1.0)
