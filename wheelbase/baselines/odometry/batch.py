"""A maximum-likelihood fit of the dead-reckoned path to the GNSS fixes.

A slightly wrong start curls a long path up, and a fit from there finds nothing. So the drive is
first fitted in short pieces, each free to shift and turn. The pieces then grow, up to the whole
drive, for as long as the wheels explain them as well: on a real road, slip ends that sooner.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.baselines.odometry.drive import Calibration, Drift, Drive
from wheelbase.baselines.odometry.path_model import RIGID, TYRE_DEVIATIONS, path_at_fixes
from wheelbase.compiled.records import Floats, Ints

_FIRST_PIECE = 100.0  # in track widths
_FEWEST_FIXES = 12  # in a piece
_GROWTH = 4
_PRIOR_SIZE, _PRIOR_DELAY = 0.1, 0.3  # deviations: a share of the nominal, and seconds
_PRIOR_RATE = 0.01  # the deviation of a clock's rate
_FINEST = 1e-3  # [m], the least noise that a fix is credited with
_NEARLY_WHITE = 2.0  # fixes for each independent one, up to which residuals are only noise


@dataclass(frozen=True)
class _Fit:
    parameters: Floats  # as `path_model` orders them
    pieces: int
    information: Floats
    residuals: Any  # complex, divided by HDOP
    weights: Floats
    scale: float  # the deviation of a residual on one axis
    slopes: Any  # of the path, by each parameter and then by the rate of the fixes' clock


def calibrate_in_batch(drive: Drive, tyres: bool = False) -> Calibration:
    """With `tyres`, a drive that rigid wheels do not explain is fitted again, as tyres yield."""
    fit = _fit_in_growing_pieces(drive, _expected(drive, RIGID))
    memory = _correlation(fit)
    if tyres and (fit.pieces > 1 or memory > _NEARLY_WHITE):
        fit = _fit_in_growing_pieces(drive, _expected(drive, RIGID + len(TYRE_DEVIATIONS)))
        memory = _correlation(fit)
    prior = _prior(drive, len(fit.parameters))
    covariance: Any = np.linalg.inv((fit.information - prior) / memory + prior)
    return Calibration(
        fit.parameters[:2],
        covariance[:2, :2],
        gnss_delay=fit.parameters.item(2),
        drift=_drift(drive, fit, memory),
    )


def _fit_in_growing_pieces(drive: Drive, parameters: Floats) -> _Fit:
    rolled = drive.nominal * np.cumsum(abs(np.diff(drive.revolutions, axis=0)).mean(axis=1))
    along = np.interp(drive.fixes[:, 0], drive.times[1:], rolled) / max(rolled[-1], 1e-9)
    count = max(min(int(rolled[-1] / (_FIRST_PIECE * drive.track)), len(along) // _FEWEST_FIXES), 1)

    def pieces(count: int) -> Ints:
        return np.unique(np.minimum(along * count, count - 1).astype(int), return_inverse=True)[1]

    fit = _fit(drive, pieces(count), parameters, None)
    memory = _correlation(fit)
    while count > 1:
        fewer = math.ceil(count / _GROWTH)
        longer = _fit(drive, pieces(fewer), fit.parameters, fit)
        # Each join takes three freedoms away, which by chance alone worsens the fit this much.
        freedoms = 3 * (count - fewer)
        allowed = memory * (1.5 * freedoms + 6.0 * math.sqrt(2.0 * freedoms))
        if _misfit(longer, fit.scale) - _misfit(fit, fit.scale) > allowed:
            break
        fit, count = longer, fewer
        memory = max(memory, _correlation(longer))
    return fit


def _drift(drive: Drive, fit: _Fit, memory: float) -> Drift:
    """One more step of the fit, in which the fixes' clock may run at another rate."""
    weighted = fit.slopes * fit.weights / (fit.scale**2 * memory)
    information = (weighted @ fit.slopes.conj().T).real
    information += np.diag([*np.diag(_prior(drive, len(fit.parameters))), _PRIOR_RATE**-2.0])
    covariance: Any = np.linalg.inv(information)
    pull = (weighted[-1].conj() @ (fit.residuals * drive.fixes[:, 3])).real
    variance = covariance[-1, -1]
    return Drift(float(variance * pull), math.sqrt(variance), covariance[:2, :2])


def _expected(drive: Drive, count: int) -> Floats:
    """The first `count` parameters, before any fix is seen."""
    return np.append([drive.nominal, drive.nominal], np.zeros(count - 2))


def _prior(drive: Drive, count: int) -> Floats:
    """Weak, and there only so that a drive which shows nothing gives a wide answer, not none."""
    size = _PRIOR_SIZE * drive.nominal
    return np.diag(np.array([size, size, _PRIOR_DELAY, *TYRE_DEVIATIONS])[:count] ** -2.0)


def _fit(drive: Drive, piece: Ints, parameters: Floats, coarser: _Fit | None) -> _Fit:
    """Gauss-Newton on the parameters, with each piece's shift and turn solved in closed form."""
    hdop, fixes = drive.fixes[:, 3], drive.fixes[:, 1] + 1j * drive.fixes[:, 2]
    starts = np.flatnonzero(np.diff(piece, prepend=-1))
    weights = coarser.weights if coarser else hdop**-2.0
    prior, expected = _prior(drive, len(parameters)), _expected(drive, len(parameters))

    def per_piece(values: Any) -> Any:
        """The weighted mean over each fix's piece."""
        sums = np.add.reduceat(weights * values, starts, axis=-1)
        return (sums / np.add.reduceat(weights, starts)).take(piece, axis=-1)

    for iteration in range(30):
        path, slopes = path_at_fixes(drive, parameters)
        path, slopes, target = (values - per_piece(values) for values in (path, slopes, fixes))
        residuals = target * np.exp(-1j * np.angle(per_piece(target * path.conj()))) - path
        turning = per_piece((slopes * path.conj()).imag) / (per_piece(abs(path) ** 2) + 1e-12)
        with_rate = slopes - 1j * turning * path
        slopes = with_rate[:-1]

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
    return _Fit(parameters, len(starts), information, residuals / hdop, weights, scale, with_rate)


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
