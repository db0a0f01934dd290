"""Lane tracking by a particle filter.

Seven terms, measured to centimetres, would take thousands of plain particles. So a particle here
is a Gaussian. A lane drawn from it picks the marks that are paint, and given those the update has
a closed form (Rao-Blackwellisation).
"""

import numpy as np

from wheelbase.baselines.abv.vision import spline
from wheelbase.baselines.abv.vision.fitness import Evidence
from wheelbase.baselines.abv.vision.settings import Settings
from wheelbase.baselines.filters.resampling import low_variance_sample
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose

_GATES = (1.6, 1.0)  # a lane settles on its marks through a wide gate and then the usual one
_SAME_MODE = 0.3  # [m] from the likeliest particle
_COMPARED_AT = spline.basis(np.array([0.0, 20.0, 0.0, 20.0]), np.array([0.5, 0.5, -0.5, -0.5])).T


class LaneParticles:
    """There are none until hypotheses are given to `update`."""

    def __init__(self, settings: Settings, generator: np.random.Generator) -> None:
        self._road, self._tracking, self._generator = settings.road, settings.tracking, generator
        self.clear()

    def clear(self) -> None:
        self.means: Floats = np.empty((0, spline.TERMS))
        self.covariances: Floats = np.empty((0, spline.TERMS, spline.TERMS))

    def evolve(self, moved: Pose) -> None:
        """Carry the lanes through a move of the camera. Noise stands for any that is unknown."""
        matrix, shift = spline.transition(moved)
        self.transform(matrix)
        self.means += shift
        each_frame, each_metre = np.square([self._tracking.frame_noise, self._tracking.metre_noise])
        self.covariances += np.diag(each_frame + abs(moved[0]) * each_metre)

    def transform(self, matrix: Floats) -> None:
        self.means, self.covariances = self.means @ matrix.T, matrix @ self.covariances @ matrix.T

    def update(self, evidence: Evidence, hypotheses: Floats) -> Floats | None:
        """Weigh the particles and some new hypotheses, and resample. Gives the estimate."""
        lanes, means, information = self._candidates(hypotheses)
        pull = (information @ means[..., None])[..., 0]
        for widen in _GATES:
            agreement = evidence.agreement(lanes, widen)
            covariances = np.linalg.inv(information + agreement.information).astype(float)
            lanes = (covariances @ (pull + agreement.pull)[..., None])[..., 0]
        surprise = np.einsum("ni,nij,nj->n", lanes - means, information, lanes - means)
        logs = evidence.fitness(evidence.agreement(lanes).support) - 0.5 * surprise
        logs[len(self.means) :] -= self._tracking.newcomer_cost
        logs[~spline.within_standards(lanes, self._road)] = -np.inf
        if not np.isfinite(logs).any():
            self.clear()
            return None
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        kept = low_variance_sample(weights, self._generator.random(), self._tracking.particles)
        self.means, self.covariances = lanes[kept], covariances[kept]
        return _mode(lanes, weights)

    def _candidates(self, hypotheses: Floats) -> tuple[Floats, Floats, Floats]:
        """A lane drawn from each particle, then the hypotheses; and the prior of each."""
        noise = self._generator.standard_normal((*self.means.shape, 1))
        drawn = self.means + (np.linalg.cholesky(self.covariances) @ noise)[..., 0]
        (mean, information), count = spline.prior(self._road), len(hypotheses)
        return (
            np.vstack([drawn, hypotheses]),
            np.vstack([self.means, np.tile(mean, (count, 1))]),
            np.vstack([np.linalg.inv(self.covariances), np.tile(information, (count, 1, 1))]),
        )


def _mode(lanes: Floats, weights: Floats) -> Floats:
    """The mean of the lanes near the likeliest. That of two rival lanes would be neither."""
    near = abs((lanes - lanes[weights.argmax()]) @ _COMPARED_AT).max(axis=1) < _SAME_MODE
    return np.asarray(weights[near] @ lanes[near] / weights[near].sum())
