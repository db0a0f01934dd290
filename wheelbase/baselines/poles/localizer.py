"""The whole of figure 1's localization: measurements in, at their own times, and poses out."""

import bisect
import math
from collections import deque
from typing import Any

import numpy as np

from wheelbase.baselines.poles.odometer import Odometer, is_standing
from wheelbase.baselines.poles.output import OutputFilter
from wheelbase.baselines.poles.particles import ParticleFilter, PoleMap
from wheelbase.baselines.poles.settings import Settings
from wheelbase.baselines.poles.tracking import PoleTracker
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Pose, compose, relative

_BASELINE = 6.0  # GNSS deviations of travel, over which fixes give a heading
_SUSPECT = 2.5  # GNSS deviations
_DOUBT = 1.0  # [s] of the gate's rejections, or of GNSS far away, after which it is believed


class Localizer:
    """Call `start`, or give it GNSS fixes: it then starts once they have shown the heading."""

    def __init__(
        self, pole_map: PoleMap, settings: Settings, time: float = 0.0, seed: int | None = None
    ) -> None:
        self.settings, self.odometer = settings, Odometer(time)
        self.tracker, self.filter = PoleTracker(settings), ParticleFilter(pole_map, settings, seed)
        self.tracks: Any = None
        self.output: OutputFilter | None = None
        self.reinitialisations = 0
        self._frame_time = self._accepted = self._agreed = time
        self._reckoned = self.odometer.pose_at(time)
        self._fixes: deque[tuple[complex, complex]] = deque(maxlen=300)  # and odometry's place
        self._hdop, self._fix_time = 1.0, time

    def start(self, pose: Pose, position_deviation: float, heading_deviation: float) -> None:
        """Begin, or begin again, around a pose that holds at the latest odometry."""
        now = self.odometer.times[-1]
        then = compose(pose, relative(self.odometer.pose_at(now), self._reckoned))
        self.filter.scatter(then, position_deviation, heading_deviation)
        self._restart_output()
        self._agreed = now

    def add_odometry(self, time: float, speed: float, yaw_rate: float) -> None:
        """The mean speed and yaw rate since the last sample."""
        self.odometer.add(time, speed, yaw_rate)
        if self.output:
            self._pass_on(len(self.odometer.times) - 1)

    def add_fix(self, time: float, x: float, y: float, hdop: float) -> None:
        place, reckoned = complex(x, y), complex(*self.odometer.pose_at(time)[:2])
        limit = self.settings.particles.lost_above
        if self._fixes:
            (last, last_reckoned) = self._fixes[-1]
            if abs(place - last) > abs(reckoned - last_reckoned) + limit:
                self._fixes.clear()  # a jump: the earlier fixes say nothing of the heading now
        self._fixes.append((place, reckoned))
        self._hdop, self._fix_time = hdop, time
        if self.output:
            apart = abs(place - complex(*self.output.pose_at(time)[:2]))
            if apart < self._tolerance(max(hdop, 1.0)):
                self._agreed = time
        if not self.output or time - self._agreed > _DOUBT:
            self._start_from_gnss()

    def add_frame(self, time: float, poles: Floats) -> None:
        """Poles seen at a recent time: rows of x, y and width (or NaN), in the vehicle frame."""
        reckoned, duration = self.odometer.pose_at(time), time - self._frame_time
        moved = relative(self._reckoned, reckoned)
        self._frame_time, self._reckoned = time, reckoned
        self.tracks = self.tracker.update(poles, moved, duration)
        if not self.output:
            return
        if duration > 0.0:
            self._predict(time - duration, time)
        # A lone pole leaves the pose free to swing around it. Weighing by the same view again and
        # again would shrink the cloud onto some point of that circle.
        if len(self.tracks) > (1 if is_standing(*self.odometer.rates[-1]) else 0):
            self.filter.update(self.tracks, self._gnss_pose(time))
        if self.filter.lost:
            self._start_from_gnss()
        elif self.output.add_pose(time, self.filter.pose, self._covariance()):
            self._accepted = time
        elif time - self._accepted > _DOUBT:
            self._restart_output()

    def pose_at(self, time: float) -> Pose | None:
        """The rear axle's pose, or None before the start."""
        return self.output.pose_at(time) if self.output else None

    def _tolerance(self, hdop: float) -> float:
        """How far away a fix may be. It is less once the poles that are seen fit none mapped."""
        particles = self.settings.particles
        if len(self.filter.matches):
            return particles.lost_above * hdop
        return min(particles.lost_above * hdop, _SUSPECT * particles.gnss_deviation * hdop**2)

    def _predict(self, start: float, end: float) -> None:
        """Move the particles, in pieces short enough to be arcs."""
        pieces = math.ceil((end - start) / 0.25)
        for piece in range(pieces):
            first, last = (start + (end - start) * (piece + k) / pieces for k in (0, 1))
            x, y, turn = relative(self.odometer.pose_at(first), self.odometer.pose_at(last))
            distance = math.copysign(math.hypot(x, y), x)
            self.filter.predict(distance / (last - first), turn / (last - first), last - first)

    def _covariance(self) -> Floats:
        """The particles' covariance, moved to the rear axle."""
        lever, heading = self.settings.motion.axle_distance, self.filter.mean[2]
        jacobian = np.eye(3)
        jacobian[:2, 2] = lever * math.sin(heading), -lever * math.cos(heading)
        return jacobian @ self.filter.covariance @ jacobian.T + 1e-8 * np.eye(3)

    def _restart_output(self) -> None:
        time = self._accepted = self._frame_time
        self.output = OutputFilter(time, self.filter.pose, self._covariance(), self.settings.motion)
        for index in range(
            bisect.bisect_right(self.odometer.times, time), len(self.odometer.times)
        ):
            self._pass_on(index)

    def _pass_on(self, index: int) -> None:
        """A sample is a mean over its interval, so it belongs to the middle of that."""
        times = self.odometer.times
        if self.output:
            middle = 0.5 * (times[max(index - 1, 0)] + times[index])
            self.output.add_odometry(middle, *self.odometer.rates[index])

    def _gnss_pose(self, time: float) -> tuple[Pose, float, float] | None:
        """Where the fixes put the car, with deviations. The odometry's path gives the heading."""
        particles = self.settings.particles
        if not self._fixes or time - self._fix_time > 5.0:
            return None
        deviation, (place, reckoned) = particles.gnss_deviation * self._hdop, self._fixes[-1]
        for earlier, earlier_reckoned in reversed(self._fixes):
            if abs(reckoned - earlier_reckoned) > _BASELINE * particles.gnss_deviation:
                turn = np.angle((place - earlier) / (reckoned - earlier_reckoned))
                x, y, heading = self.odometer.pose_at(time)
                here = place + (complex(x, y) - reckoned) * np.exp(1j * turn)
                return (
                    (here.real, here.imag, heading + turn),
                    deviation,
                    particles.heading_deviation,
                )
        return None

    def _start_from_gnss(self) -> None:
        if guess := self._gnss_pose(self.odometer.times[-1]):
            self.reinitialisations += self.output is not None
            self.start(*guess)
