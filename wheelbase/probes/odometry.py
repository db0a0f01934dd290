"""Tricks on Odometry: ways to size the wheels that do not calibrate them against GNSS.

The gyro gives the ratio of the two wheels, whatever its gain. So most of these take that for
free, and differ in the ruler that they use for the common size. The others take the size from
GNSS, and guess the ratio with no sensor of turning.
"""

import numpy as np

from wheelbase.baselines.odometry.agents import Batch, Iterative, Nominal
from wheelbase.baselines.odometry.drive import Calibration, Drive
from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import Floats
from wheelbase.probes.blind import blinded

_SECOND = 50  # samples
_STRAIGHT = 0.02  # the share by which the wheels' speeds differ on a straight, at the most
_NEAR = 0.001  # the share by which the right wheel's lead varies along a straight, at the most
_WIDEST = 0.025  # the share by which the scenarios' tyres differ from the nominal, at the most
# Of the sizes that `Inertial` weighs, as shares, on the training seeds of `rural`.
_DEVIATIONS = np.array([0.06, 0.06, 0.03, 0.035, 0.035, 0.02])


def _by_second(values: Floats) -> Floats:
    """The mean over each second."""
    whole = values[: len(values) // _SECOND * _SECOND]
    return np.asarray(whole.reshape(-1, _SECOND, *values.shape[1:]).mean(axis=1))


def _imu(drive: Drive) -> Floats:
    assert drive.imu is not None
    return drive.imu


def _fit_turning(drive: Drive, angles: Floats) -> Floats:
    """The circumferences whose difference best follows these angles."""
    wheels = drive.revolutions * (-1.0, 1.0) / drive.track
    fit = np.linalg.lstsq(wheels - wheels.mean(axis=0), angles - angles.mean(), rcond=None)
    return np.asarray(fit[0], float)


def _by_gyro(drive: Drive) -> Floats:
    return _fit_turning(drive, np.cumsum(_imu(drive)[:, 2]) / _SECOND)


def _by_compass(drive: Drive) -> Floats:
    return _fit_turning(drive, np.unwrap(_imu(drive)[:, 3]))


def _size_by_short_turns(drive: Drive) -> float:
    """The gyro's size, corrected by the gyro's gain against the compass over 10 s spans."""
    compass = np.diff(_by_second(np.unwrap(_imu(drive)[:, 3]))[::10])
    gyro = np.diff(_by_second(np.cumsum(_imu(drive)[:, 2]) / _SECOND)[::10])
    if not gyro.size:
        return drive.nominal
    return float(_by_gyro(drive).mean() * (compass @ gyro) / (gyro @ gyro))


def _rates(drive: Drive) -> Floats:
    """The mean of the wheels' revolutions a second, at each sample."""
    return np.asarray(np.diff(drive.revolutions.mean(axis=1), prepend=0.0) * _SECOND)


def _sizes_by_accelerometers(drive: Drive) -> tuple[float, float]:
    """Forward, the reading is dv/dt. To the left, it is v times the yaw rate."""
    imu, rates = _imu(drive), _rates(drive)
    pushes = _by_second(np.diff(rates, prepend=0.0) * _SECOND)
    forward = pushes @ _by_second(imu[:, 0]) / (pushes @ pushes)
    cornering = _by_second(rates * imu[:, 2])
    left = cornering @ _by_second(imu[:, 1]) / (cornering @ cornering)
    return float(forward), float(left)


def _with_size(drive: Drive, size: float) -> Calibration:
    """Wheels of this mean size, or the nearest that a tyre can have, in the gyro's ratio."""
    size = drive.nominal * float(np.clip(size / drive.nominal, 1.0 - _WIDEST, 1.0 + _WIDEST))
    by_gyro = _by_gyro(drive)
    return Calibration(by_gyro * size / by_gyro.mean())


class UsualSize(Batch):
    """Takes the wheels' ratio from the gyro, and guesses that their size is the usual one."""

    def calibrate(self, drive: Drive) -> Calibration:
        return _with_size(drive, drive.nominal)


class GarageSpeed(UsualSize):
    """Takes the garage to be driven at its usual speed, and goes on measuring inside it."""

    def __init__(self, briefing: Briefing, speed: float = 4.0) -> None:
        super().__init__(briefing)
        self._speed = speed

    def act(self, observation: Vector) -> Vector:
        super().act(observation)
        if self.drive is not None:
            self._measure(self._briefing.layout.decode(observation)["wheels"][-1])
        left, right = self.calibration.circumferences
        return self._briefing.actions.encode(rear_left=left, rear_right=right)

    def _measure(self, counts: Floats) -> None:
        """Only on a straight, as the rear axle is slower in a turn."""
        left, right = counts * self.calibration.circumferences * _SECOND
        if abs(right - left) < _STRAIGHT * left:
            factor = self._speed / (0.5 * (left + right))
            self.calibration = Calibration(factor * self.calibration.circumferences)


class KnownDistance(Batch):
    """Takes the drive to be of its usual length."""

    def __init__(self, briefing: Briefing, distance: float = 8000.0) -> None:
        super().__init__(briefing)
        self._distance = distance

    def calibrate(self, drive: Drive) -> Calibration:
        return _with_size(drive, self._distance / drive.revolutions[-1].mean())


class KnownAcceleration(Batch):
    """Takes the car to pull away as hard as the Briefing says it can."""

    def calibrate(self, drive: Drive) -> Calibration:
        rates = _rates(drive)
        gained = rates[: 2 * _SECOND][-1] - rates[_SECOND - 1]
        return _with_size(drive, self._briefing.vehicle.max_acceleration / max(gained, 1e-9))


class Inertial(Batch):
    """Weighs together all but GNSS: both accelerometers, the gyro, the compass and the nominal."""

    def calibrate(self, drive: Drive) -> Calibration:
        if not drive.imu_errors.heading_drift:
            return Calibration(_by_compass(drive))
        sizes = [
            *_sizes_by_accelerometers(drive),
            _by_gyro(drive).mean(),
            _by_compass(drive).mean(),
            _size_by_short_turns(drive),
            drive.nominal,
        ]
        return _with_size(drive, float(np.average(sizes, weights=_DEVIATIONS**-2.0)))


class Ratio(Batch):
    """Divides the length of the GNSS path by the mean of the wheels' revolutions."""

    def unevenness(self, counts: Floats) -> float:
        """The share by which the left wheel is over the mean, and the right under it."""
        return 0.0

    def calibrate(self, drive: Drive) -> Calibration:
        seconds = np.ceil(drive.fixes[:, 0]).astype(int)
        _, starts, counts = np.unique(seconds, return_index=True, return_counts=True)
        times, x, y, _ = (np.add.reduceat(drive.fixes, starts) / counts[:, None]).T
        length = np.hypot(np.diff(x), np.diff(y)).sum()
        first, last = np.interp(times[[0, -1]], drive.times, drive.revolutions.mean(axis=1))
        uneven = self.unevenness(np.diff(drive.revolutions, axis=0))
        return Calibration(
            np.array([1.0 + uneven, 1.0 - uneven]) * length / max(last - first, 1e-9)
        )


def _leads(counts: Floats) -> Floats:
    """The share by which the right wheel turns more than the mean, in each row."""
    return np.asarray((counts[:, 1] - counts[:, 0]) / np.maximum(counts.sum(axis=1), 1e-12))


class Straights(Ratio):
    """Takes the road to be straight wherever the wheels are near their commonest ratio."""

    def unevenness(self, counts: Floats) -> float:
        seconds = _by_second(counts)
        leads = _leads(seconds)
        commonest = np.median(leads[abs(leads) <= np.median(abs(leads))])
        near = abs(leads - commonest) <= _NEAR + abs(leads - commonest).min()
        return float(_leads(seconds[near].sum(axis=0, keepdims=True))[0])


class StraightStart(Ratio):
    """Takes the car to pull away with its front wheels straight."""

    def unevenness(self, counts: Floats) -> float:
        return float(_leads(counts)[np.argmax(counts.min(axis=1) > 0.0)])


class SteadyBends(Ratio):
    """Finds the ratio at which the front axle's speed holds steady through each bend."""

    def unevenness(self, counts: Floats) -> float:
        seconds = counts[: len(counts) // _SECOND * _SECOND].reshape(-1, _SECOND, 2)
        mean, lead = seconds.mean(axis=2), 0.5 * (seconds[..., 1] - seconds[..., 0])
        lever = (2.0 * self._briefing.vehicle.wheelbase / self._briefing.priors["track"]) ** 2
        # The square of that speed is `squared - unevenness * slope`, to the first order.
        squared, slope = mean**2 + lever * lead**2, 2.0 * (1.0 + lever) * mean * lead
        squared, slope = (each - each.mean(axis=1, keepdims=True) for each in (squared, slope))
        fits = (squared * slope).sum(axis=1) / np.maximum((slope**2).sum(axis=1), 1e-30)
        misfits = (squared - fits[:, None] * slope).std(axis=1) + 1e-12
        steadiest = np.argsort(-slope.std(axis=1) / misfits)[: len(fits) // 10 + 1]
        return float(np.median(fits[steadiest]))


class Constant(Nominal):
    """Always answers with the middle of the tyres' range."""


ODOMETRY = {
    "constant": Constant,
    "no-gnss": blinded(Iterative, gnss=0.0),
    "usual-size": UsualSize,
    "garage-speed": GarageSpeed,
    "known-distance": KnownDistance,
    "known-acceleration": KnownAcceleration,
    "inertial": Inertial,
    "ratio": Ratio,
    "straights": Straights,
    "straight-start": StraightStart,
    "steady-bends": SteadyBends,
}
