"""What the localizer keeps of the times when it was beyond doubt."""

from typing import Any

import numpy as np

from wheelbase.baselines.localization.state import CALIBRATION, POSE, SIZE
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose

_PROOF = 15.0  # evidence to spare, which a place that was searched for needs before it is sure
_UNLEARNT = 0.1  # of the prior variances


class Trust:
    """The last trusted state, whose calibration outlives being lost, and what proved wrong."""

    def __init__(self, priors: Floats, time: float) -> None:
        self.state = np.zeros(SIZE)
        self.covariance = np.diag(priors)
        # Spans of time from when the pose was last sure, to a jump that showed it to be wrong.
        self.regrets: list[tuple[float, float]] = []
        self.unproven = _PROOF
        self._priors = priors
        self._last_sure = time
        self._noise_logs = np.zeros(4)
        self._count = 0

    @property
    def usual_noise(self) -> Floats:
        """The geometric means of the factors on the sensor's two variances, and the motion's."""
        return np.asarray(np.exp(self._noise_logs / max(self._count, 1)))

    def confirm(self, pool: Any, row: int, time: float, spare_evidence: float) -> None:
        self.state = pool.states[row].copy()
        self.covariance = pool.covariances[row].copy()
        hypothesis = pool.hypotheses[row]
        self._noise_logs += np.log([*hypothesis["sensor_noise"], *hypothesis["motion_noise"]])
        self._count += 1
        self.unproven -= spare_evidence
        if self.unproven <= 0.0:
            self._last_sure = time

    def shake(self) -> None:
        """Poles stopped fitting. If they fit again, it may be other poles, at another place."""
        self.unproven = _PROOF

    def note_jump(self, time: float) -> None:
        self.regrets.append((self._last_sure, time))
        self._last_sure = time
        self.shake()

    def belief_at(self, pose: Pose, spread: Floats) -> tuple[Floats, Floats]:
        """The state and covariance of a new hypothesis, with the trusted calibration."""
        state, covariance = np.zeros(SIZE), np.diag(self._priors)
        state[POSE] = pose
        covariance[POSE, POSE] = spread
        state[CALIBRATION] = self.state[CALIBRATION]
        # A wrong calibration may be why it is lost, so some of the first uncertainty comes back.
        covariance[CALIBRATION, CALIBRATION] *= _UNLEARNT
        covariance[CALIBRATION, CALIBRATION] += self.covariance[CALIBRATION, CALIBRATION]
        return state, covariance
