"""The calibrations as agents: each records the drive, and works on it at the garage's door."""

from typing import Any

import numpy as np

from wheelbase.baselines.odometry.augmented import calibrate_by_augmented_ekf
from wheelbase.baselines.odometry.batch import calibrate_in_batch
from wheelbase.baselines.odometry.drive import Calibration, Drive
from wheelbase.baselines.odometry.iterative import calibrate_iteratively
from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.sensors.imu import Imu, ImuErrors

_NO_FIX = 0.1  # an HDOP under this is the 0 of a sample with no fix
_LEAST_NOISE = 0.1  # the level that a filter allows for, even where the Briefing tells of none


def _errors_of(unit: Imu) -> ImuErrors:
    """Its deviations at the Briefing's level of noise."""
    level = max(unit.noise, _LEAST_NOISE)
    scaled = {name: level * getattr(unit, name) for name in vars(ImuErrors())}
    return ImuErrors(**scaled | {"heading_drift_time": unit.heading_drift_time})


class Nominal:
    """Takes the tyres to be new."""

    def __init__(self, briefing: Briefing, **settings: Any) -> None:
        self._briefing, self._settings = briefing, settings
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self.calibration = Calibration(np.full(2, self._briefing.priors["circumference"]))

    def act(self, observation: Vector) -> Vector:
        left, right = self.calibration.circumferences
        return self._briefing.actions.encode(rear_left=left, rear_right=right)


class Batch(Nominal):
    """Leaves out fixes whose HDOP is over `hdop_limit` times the median, as in multipath.

    Other keyword arguments go to the method.
    """

    observations = ("sensors",)

    def __init__(self, briefing: Briefing, hdop_limit: float = 1.2, **settings: Any) -> None:
        if briefing.repeat > 1:
            raise InputError(
                f"repeat = {briefing.repeat} loses the samples of all but the last step, "
                "and this agent needs them all."
            )
        super().__init__(briefing, **settings)
        self._hdop_limit = hdop_limit

    def calibrate(self, drive: Drive) -> Calibration:
        return calibrate_in_batch(drive, **{"tyres": True, **self._settings})

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.drive: Drive | None = None
        self._blocks: list[Floats] = []

    def act(self, observation: Vector) -> Vector:
        if self.drive is None:
            seen = self._briefing.layout.decode(observation)
            self._blocks.append(np.hstack([seen["wheels"], seen["imu"], seen["gnss"]]))
            if seen["garage"] > 0.5:
                self.drive = self._recorded()
                if len(self.drive.fixes) > 2:
                    self.calibration = self.calibrate(self.drive)
        return super().act(observation)

    def _recorded(self) -> Drive:
        samples, priors = np.vstack(self._blocks[1:]), self._briefing.priors  # a reset has none
        times = np.arange(1, len(samples) + 1) * self._briefing.period / len(self._blocks[0])
        revolutions = samples[:, :2].cumsum(axis=0)
        imu = samples[:, 2:6].copy()
        fixes = np.column_stack([times, samples[:, 6:]])[samples[:, 8] > _NO_FIX]
        if len(fixes):
            fixes = fixes[fixes[:, 3] <= self._hdop_limit * np.median(fixes[:, 3])]
        receiver, unit = self._briefing.sensors["gnss"], self._briefing.sensors["imu"]
        return Drive(
            times,
            revolutions,
            fixes,
            imu,
            priors["track"],
            priors["circumference"],
            gnss_deviation=receiver.deviation * max(receiver.noise, _LEAST_NOISE),
            imu_errors=_errors_of(unit),
        )


class Iterative(Batch):
    """`q` sets how fast P shrinks. `fixed_p=i` holds P at its value for iteration i."""

    def calibrate(self, drive: Drive) -> Calibration:
        return calibrate_iteratively(drive, **self._settings)


class AugmentedEkf(Batch):
    """`pose_noise` and `wander` set its process noise."""

    def calibrate(self, drive: Drive) -> Calibration:
        return calibrate_by_augmented_ekf(drive, **self._settings)
