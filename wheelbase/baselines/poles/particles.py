"""The particle filter (sections IV-A to IV-C). A particle is a pose of the front axle."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from wheelbase.baselines.filters.assignment import UNASSIGNED, workspace
from wheelbase.baselines.filters.resampling import low_variance_sample
from wheelbase.baselines.poles.likelihood import log_likelihoods
from wheelbase.baselines.poles.settings import Motion, Settings
from wheelbase.baselines.poles.tracking import FRAME_TIME
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, blank, pack
from wheelbase.world.geometry import Pose, along_arc, wrap
from wheelbase.world.streams import Stream, normal, seed_position

_SHORT_TERM, _LONG_TERM = 0.05, 0.005  # the rates of augmented MCL's two averages
_MOST_EXPLORERS = 0.1
_BANDWIDTH = 0.3  # of the cloud's spread: the room that one particle stands for
_MOST_LANDMARKS = 64


@kernel
def predict(
    poses: Floats, speed: float, yaw_rate: float, duration: float, motion: Motion, stream: Stream
) -> None:
    """Eqs. 1 to 6: the rear axle runs along an arc, and the front axle stays ahead of it."""
    a, scale = motion.axle_distance, math.sqrt(FRAME_TIME / duration)
    rotation = min(motion.rotation_per_yaw_rate * abs(yaw_rate), motion.rotation) / scale
    for pose in poses:
        distance = (speed + scale * motion.speed * normal(stream)) * duration
        turn = (yaw_rate + scale * motion.yaw_rate * normal(stream)) * duration
        x, y = pose[0] - a * math.cos(pose[2]), pose[1] - a * math.sin(pose[2])
        x, y, heading = along_arc(x, y, pose[2], distance, turn)
        heading += rotation * normal(stream)
        pose[0], pose[1], pose[2] = x + a * math.cos(heading), y + a * math.sin(heading), heading


class PoleMap:
    """Rows of x, y and width, in a KD-tree."""

    def __init__(self, poles: Floats) -> None:
        self.poles, self._tree = poles, KDTree(poles[:, :2])

    def near(self, x: float, y: float, radius: float) -> Floats:
        found = self._tree.query_ball_point((x, y), radius, return_sorted=True)
        if len(found) > _MOST_LANDMARKS:
            found = self._tree.query((x, y), _MOST_LANDMARKS)[1]
        return np.asarray(self.poles[found])


class ParticleFilter:
    """`mean` and `covariance` are those of the weighted particles, after the last step."""

    def __init__(self, pole_map: PoleMap, settings: Settings, seed: int | None) -> None:
        self.map, self._settings, self._sensor = pole_map, settings.particles, settings.sensor
        self._axle = settings.motion.axle_distance
        self._packed = pack(settings.particles), pack(settings.sensor)
        self._motion, self._work = pack(settings.motion), workspace(_MOST_LANDMARKS)
        self._generator, self._stream = np.random.default_rng(seed), blank(Stream)
        self._stream.position = seed_position(seed)
        self.matches = np.empty((0, 2, 2))  # each assigned track, and its landmark's place
        self._long_term = 0.0
        self.scatter((0.0, 0.0, 0.0), 1.0, 1.0)

    def scatter(self, pose: Pose, position_deviation: float, heading_deviation: float) -> None:
        """Start afresh around a pose of the rear axle."""
        self.poses = self._draw(pose, position_deviation, heading_deviation, self._settings.count)
        self.weights = np.full(len(self.poses), 1.0 / len(self.poses))
        self._short_term = self._long_term  # how well poles usually fit outlives a restart
        self._summarise()

    def predict(self, speed: float, yaw_rate: float, duration: float) -> None:
        predict(self.poses, speed, yaw_rate, duration, self._motion, self._stream)
        self._summarise()

    def update(self, tracks: Any, elsewhere: tuple[Pose, float, float] | None) -> None:
        """Weigh by the tracks. `elsewhere` is where GNSS puts the car, with its two deviations."""
        spread = self.covariance[0, 0] + self.covariance[1, 1]
        blur = 0.5 * _BANDWIDTH**2 * spread, _BANDWIDTH**2 * self.covariance[2, 2]
        landmarks = self._landmarks(3.0 * math.sqrt(spread))
        logs, chosen = log_likelihoods(
            self.poses, tracks, landmarks, blur, *self._packed, self._axle, self._work
        )
        best = int(logs.argmax())
        weights = self.weights * np.exp(logs - logs[best]) + 1e-300
        self.weights = weights / weights.sum()
        self._summarise()
        assigned = chosen[best] != UNASSIGNED
        self.matches = np.stack(
            [tracks["position"][assigned], landmarks[chosen[best, assigned], :2]], 1
        )

        # The k-th root makes frames with few and with many matched poles comparable.
        likelihood = math.exp((logs[best] + math.log(weights.sum())) / max(assigned.sum(), 1))
        if len(tracks) > 1:  # a lone track may be a new pole, and some guess would always fit it
            self._short_term += _SHORT_TERM * (likelihood - self._short_term)
            self._long_term += _LONG_TERM * (likelihood - self._long_term)
        shortfall = 1.0 - self._short_term / (
            self._settings.explore_below * self._long_term + 1e-300
        )
        effective = 1.0 / (self.weights @ self.weights)
        exploring = shortfall > 0.0 and len(tracks) > 1
        if exploring or effective < self._settings.resample_below * len(weights):
            self._resample()
        if exploring:
            self._explore(round(shortfall * _MOST_EXPLORERS * len(weights)), elsewhere)

    @property
    def pose(self) -> Pose:
        """The estimate, moved to the rear axle."""
        x, y, heading = self.mean.tolist()
        return x - self._axle * math.cos(heading), y - self._axle * math.sin(heading), wrap(heading)

    @property
    def lost(self) -> bool:
        """Whether the geometric mean of the position's deviations is too large (section V-D)."""
        variances = self.covariance[0, 0] * self.covariance[1, 1]
        return bool(variances**0.25 > self._settings.lost_above)

    def _landmarks(self, margin: float) -> Floats:
        """The mapped poles in a circle around the view."""
        sensor, (x, y, heading) = self._sensor, self.pose
        narrow = sensor.half_angle < 0.25 * math.pi and self.covariance[2, 2] < 0.05
        radius = 0.5 * sensor.max_range / sensor.cos_half_angle if narrow else sensor.max_range
        x, y, _ = along_arc(x, y, heading, sensor.x + narrow * radius, 0.0)
        return self.map.near(x, y, radius + margin + 0.1 * sensor.max_range)

    def _draw(self, pose: Pose, position: float, heading: float, count: int) -> Floats:
        poses = self._generator.normal(pose, (position, position, heading), (count, 3))
        poses[:, :2] += self._axle * np.column_stack([np.cos(poses[:, 2]), np.sin(poses[:, 2])])
        return poses

    def _summarise(self) -> None:
        self.mean, self.covariance = np.empty(3), np.empty((3, 3))
        _moments(self.poses, self.weights, self.mean, self.covariance)

    def _resample(self) -> None:
        """Copies are spread over the room that their parent stood for, keeping the cloud's size."""
        kept = self.poses[low_variance_sample(self.weights, self._generator.random())]
        root = np.linalg.cholesky(self.covariance + 1e-12 * np.eye(3))
        # In a cloud that is still wide there may be several modes, which must not be smeared.
        width = _BANDWIDTH / max(1.0, math.sqrt(self.covariance[0, 0] + self.covariance[1, 1]))
        self.poses = kept + width * self._generator.standard_normal(kept.shape) @ root.T
        self.weights = np.full(len(kept), 1.0 / len(kept))

    def _explore(self, count: int, elsewhere: tuple[Pose, float, float] | None) -> None:
        """Replace particles by guesses: around the estimate, and around the GNSS fix."""
        nearby = self.pose, 0.04 * self._sensor.max_range, 0.5 * self._settings.heading_deviation
        replaced = self._generator.choice(len(self.poses), count, replace=False)
        for rows, guess in zip(
            np.array_split(replaced, 2), (nearby, elsewhere or nearby), strict=True
        ):
            self.poses[rows] = self._draw(*guess, len(rows))
        # Guesses count for little until poles bear them out, or they would drag the mean.
        self.weights[replaced] *= 0.05
        self.weights /= self.weights.sum()


@kernel
def _moments(poses: Floats, weights: Floats, mean: Floats, covariance: Floats) -> None:
    """Also brings every heading within half a turn of the likeliest particle's."""
    anchor = poses[weights.argmax(), 2]
    x = y = heading = 0.0
    for index, weight in enumerate(weights):
        poses[index, 2] = anchor + wrap(poses[index, 2] - anchor)
        x, y = x + weight * poses[index, 0], y + weight * poses[index, 1]
        heading += weight * poses[index, 2]
    mean[0], mean[1], mean[2] = x, y, heading
    for row in range(3):
        for column in range(row + 1):
            total = 0.0
            for index, weight in enumerate(weights):
                total += (
                    weight * (poses[index, row] - mean[row]) * (poses[index, column] - mean[column])
                )
            covariance[row, column] = covariance[column, row] = total
