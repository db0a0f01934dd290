"""How well two signals agree: by what factor, and at what delay."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from wheelbase.compiled.records import Floats
from wheelbase.formats.checks.signals import Signal, grid_step, shared_grid

WINDOWS = (0.5, 1.0, 2.0, 4.0, 8.0, 16.0)  # [s]; noise wants long ones, and sharp turns short
_FEWEST = 6  # windows in a comparison
_STEADY_TURN = 0.04  # [rad/s], more than a gyroscope's bias


@dataclass(frozen=True)
class Fit:
    ratio: float = math.nan  # of the tested signal to the witness
    explained: float = 0.0  # the share of the witness's power that the tested signal explains
    count: int = 0  # of windows
    window: float = 0.0
    size: float = 0.0  # the witness's RMS
    needed: float = 1.0  # the explained share that chance does not reach

    @property
    def strength(self) -> float:
        """Student's t. Neighbouring windows overlap, so two count as one."""
        return math.sqrt(0.5 * self.count * self.explained / max(1.0 - self.explained, 1e-6))

    @property
    def is_clear(self) -> bool:
        return self.explained >= self.needed and self.strength >= 8.0


def compare_speeds(witness: Signal, tested: Signal) -> Fit:
    """Without signs, which positions do not show. Noise alone would explain 79 %."""
    fits = speed_fits(witness, tested)
    best = _best(fits)
    # A long window cuts the corners of a track, so the shortest that is nearly as good is taken.
    return next((f for f in fits if f.is_clear and f.explained > best.explained - 0.001), best)


def speed_fits(witness: Signal, tested: Signal) -> list[Fit]:
    """One for each window."""
    return _fits(witness.then(np.abs), tested.then(np.abs), needed=0.92)


def compare_changes(witness: Signal, tested: Signal) -> Fit:
    """Apart from any constant bias."""
    return _best(change_fits(witness, tested))


def change_fits(witness: Signal, tested: Signal) -> list[Fit]:
    """One for each window."""
    constant = Signal(-math.inf, math.inf, lambda grid, _: np.ones(len(grid)))
    biases = [signal.bias for signal in (witness, tested) if signal.bias]
    return _fits(witness, tested, 0.6, [constant, *biases])


def compare_turning(witness: Signal, tested: Signal) -> Fit:
    """By its changes. On a circle there are none, so there the rate itself is compared."""
    fit = compare_changes(witness, tested)
    if fit.is_clear or witness.bias or tested.bias:
        return fit
    steady = _best(_fits(witness, tested, needed=0.9))
    is_turning = min(steady.size, steady.size * abs(steady.ratio)) > _STEADY_TURN
    return steady if steady.is_clear and is_turning else fit


def _best(fits: Sequence[Fit]) -> Fit:
    return max(fits, key=lambda fit: (fit.is_clear, fit.explained), default=Fit())


def _fits(
    witness: Signal, tested: Signal, needed: float, biases: Sequence[Signal] = ()
) -> list[Fit]:
    grid, fits = shared_grid(witness, tested), []
    for window in WINDOWS:
        if len(grid) < 3 or grid[-1] - grid[0] < _FEWEST * window:
            break
        every = max(round(window / (grid[1] - grid[0])), 1)
        rows = np.column_stack(
            [s.sample(grid, window)[::every] for s in (witness, tested, *biases)]
        )
        rows = rows[np.isfinite(rows).all(axis=1)]
        if len(rows) >= _FEWEST + len(biases):
            fits.append(_robust_fit(rows, window, needed))
    return fits


def _robust_fit(rows: Floats, window: float, needed: float) -> Fit:
    """Rows of the witness, the tested signal and the biases. Up to a twentieth may be wild."""
    fit, misses = _fit(rows, window, needed)
    if len(rows) < 20:
        return fit
    trimmed, _ = _fit(rows[misses <= np.quantile(misses, 0.95)], window, needed)
    return _best([fit, trimmed])


def _fit(rows: Floats, window: float, needed: float) -> tuple[Fit, Floats]:
    """The witness is the noisier as a rule, so it is what gets predicted."""
    pair, biases = rows[:, :2], rows[:, 2:]
    floors = 1e-8 * (pair**2).sum(axis=0) + 1e-20  # what varies less than this is constant
    if biases.size:
        pair = pair - biases @ np.linalg.lstsq(biases, pair, rcond=1e-9)[0]
    (witness, tested), powers = pair.T, (pair**2).sum(axis=0)
    common, size = float(witness @ tested), math.sqrt(powers[0] / len(rows))
    if (powers < floors).any() or common == 0.0:
        return Fit(math.nan, 0.0, len(rows), window, size, needed), abs(witness)
    ratio = float(powers[1] / common)
    # Where the vehicle mostly stands or goes straight, a few windows carry all the evidence.
    telling = min(len(rows), int(3.0 * powers[0] ** 2 / (witness**4).sum()))
    fit = Fit(ratio, float(common**2 / powers.prod()), telling, window, size, needed)
    return fit, abs(witness - tested / ratio)


@dataclass(frozen=True)
class Shift:
    seconds: float  # to add to the tested clock
    is_unique: bool  # false if the drive repeats itself, so that another fits as well


_SHIFT_WINDOWS = (2.0, 5.0)  # [s]; the second is for a slow vehicle under a poor sky
_LEAST_OVERLAP = 12.0  # windows


def find_shift(pairs: Sequence[tuple[Signal, Signal]]) -> Shift | None:
    """For pairs of a witness and a tested signal. It is 0 unless another fits far better, and
    None if the motion does not tell.
    """
    for window in _SHIFT_WINDOWS:
        shifts, misfits = _misfits(pairs, window)
        if misfits.min(initial=math.inf) < 0.15:
            shift = _best_shift(shifts, misfits, window)
            is_far = shift is not None and abs(shift.seconds) > 5.0 * window
            return None if is_far and _fits_in_part(pairs, window, misfits.min()) else shift
    return None


def _fits_in_part(pairs: Sequence[tuple[Signal, Signal]], window: float, misfit: float) -> bool:
    """Whether half of the drive fits as well with no shift. Then the rest may be faulty."""
    grid = shared_grid(*pairs[0])
    if len(grid) < 8 or grid[-1] - grid[0] < 2.0 * _LEAST_OVERLAP * window:
        return False
    samples = [np.array([signal.sample(grid, window) for signal in pair]) for pair in pairs]
    quarter = len(grid) // 4
    for start in (0, quarter, 2 * quarter):
        halves = (both[:, start : start + 2 * quarter] for both in samples)
        unshifted = [_correlations(a, b, quarter)[len(a) - 1] for a, b in halves]
        if np.exp(np.mean(np.log(1.005 - np.square(unshifted)))) <= misfit:
            return True
    return False


def _best_shift(shifts: Floats, misfits: Floats, window: float) -> Shift | None:
    best = int(np.argmin(misfits))
    unshifted = misfits[abs(shifts) < 0.5 * window].min(initial=math.inf)
    if unshifted < 3.0 * misfits[best]:
        return Shift(0.0, is_unique=True)
    good = np.flatnonzero(misfits < 2.0 * misfits[best])
    is_unique = np.ptp(shifts[good]) < 4.0 * window
    if not is_unique:
        valleys = np.split(good, np.flatnonzero(np.diff(good) > 1) + 1)
        bottoms = [valley[np.argmin(misfits[valley])] for valley in valleys]
        best = min(bottoms, key=lambda bottom: abs(shifts[bottom]))
    # With no shift it fits in part, so a far one has only left out a stretch that is faulty.
    if unshifted < 0.4 and abs(shifts[best]) > 5.0 * window:
        return None
    return Shift(float(shifts[best]), bool(is_unique))


def _misfits(pairs: Sequence[tuple[Signal, Signal]], window: float) -> tuple[Floats, Floats]:
    """At each shift, the geometric mean over the pairs of the share left unexplained."""
    witness, tested = pairs[0]
    spans = witness.end - witness.start, tested.end - tested.start
    step = grid_step(max(spans))
    if min(spans) < max(_LEAST_OVERLAP * window, 10.0 * step):
        return np.zeros(0), np.zeros(0)
    first, second = (np.arange(signal.start, signal.end, step) for signal in pairs[0])
    shifts = first[0] - second[0] + step * np.arange(1 - len(second), len(first))
    logarithms = np.zeros(len(shifts))
    for witness, tested in pairs:
        a, b = witness.sample(first, window), tested.sample(second, window)
        correlation = _correlations(a, b, _LEAST_OVERLAP * window / step)
        logarithms += np.log(1.005 - correlation**2)  # no agreement counts as better than that
    overlap = np.minimum(first[-1], second[-1] + shifts) - np.maximum(first[0], second[0] + shifts)
    return shifts, np.where(overlap > 0.5 * min(spans), np.exp(logarithms / len(pairs)), math.inf)


def _correlations(a: Floats, b: Floats, fewest: float) -> Floats:
    """Pearson's, over what both know at each shift of b. It is 0 where that is too little."""
    length = len(a) + len(b) - 1
    size = next_fast_len(length)

    def spectra(values: Floats) -> list[Any]:
        known = np.isfinite(values)
        if not known.any() or values[known].std() <= 1e-4 * abs(values[known]).max():
            return [np.zeros(size // 2 + 1)] * 3
        scaled = np.where(known, (values - values[known].mean()) / values[known].std(), 0.0)
        return [rfft(part, size) for part in (known.astype(float), scaled, scaled**2)]

    powers_a, powers_b = spectra(a), spectra(b[::-1])

    def total(power_a: int, power_b: int) -> Any:
        return irfft(powers_a[power_a] * powers_b[power_b], size)[:length]

    count = np.maximum(total(0, 0), 1.0)
    mean_a, mean_b = total(1, 0) / count, total(0, 1) / count
    # The floors keep a quiet stretch from matching anything.
    variance_a = np.maximum(total(2, 0) / count - mean_a**2, 0.1)
    variance_b = np.maximum(total(0, 2) / count - mean_b**2, 0.1)
    correlation = (total(1, 1) / count - mean_a * mean_b) / np.sqrt(variance_a * variance_b)
    return np.where(count >= fewest, np.clip(correlation, -1.0, 1.0), 0.0)
