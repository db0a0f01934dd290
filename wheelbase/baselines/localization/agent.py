"""The recovering localizer as an agent of Localization."""

import math

import numpy as np

from wheelbase.baselines.localization.hypotheses import branch
from wheelbase.baselines.localization.localizer import RecoveringLocalizer
from wheelbase.baselines.localization.state import HEADING, POSE
from wheelbase.baselines.poles.agents import correction, detected_poles, ellipse
from wheelbase.baselines.poles.odometer import Gyro, is_standing
from wheelbase.baselines.poles.settings import Calibration, Motion, Particles, Settings
from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import Floats
from wheelbase.world.scene import Overlay, Shape

_LATEST_FRAME = 1.2  # [s] by which a frame may be late
_SLIP_ODDS = -6.0  # their log, when a frame does not match
_SLIP_DEVIATIONS = 0.3, 0.3, 0.005  # [m, m, rad]
_DEVIATION = 0.6  # of an error, as a share of the largest that it may be
_LEAST_NOISE = 0.5  # that it reckons with, since its own model is not exact


def settings_for(briefing: Briefing) -> Settings:
    """Suit the localizer to the sensors' data sheet. Its own defaults are for unknown sensors."""
    odometry, tolerances = briefing.sensors["odometry"], briefing.sensors["tolerances"]
    gnss = briefing.sensors["gnss"]
    noise = max(gnss.noise, _LEAST_NOISE)
    return Settings(
        sensor=briefing.sensors["poles"],
        motion=Motion(
            axle_distance=briefing.vehicle.wheelbase,
            speed=noise * odometry.speed + 0.02,
            yaw_rate=noise * odometry.yaw_rate + 1e-4,
            rotation_per_yaw_rate=0.001 + 0.01 * tolerances["turn_scale"],
        ),
        particles=Particles(gnss_deviation=noise * math.hypot(gnss.deviation, gnss.drift)),
        calibration=Calibration(
            speed_scale=noise * odometry.speed_scale + _DEVIATION * tolerances["speed_scale"],
            turn_scale=_DEVIATION * tolerances["turn_scale"],
            yaw_rate_offset=0.1 * noise * odometry.yaw_rate,
            curvature_offset=_DEVIATION * tolerances["curvature_offset"],
            lever=0.0,
            delay=_DEVIATION * tolerances["lag"],
            range_scale=0.005 + _DEVIATION * tolerances["range_scale"],
            range_offset=_DEVIATION * tolerances["range_offset"],
            edge_scale=_DEVIATION * tolerances["edge_scale"],
            bearing_offset=_DEVIATION * tolerances["bearing_offset"],
        ),
    )


class CarLocalizer(RecoveringLocalizer):
    """A small robot that slips may be spun round, and a car only slides.

    If it could be spun, any stray object far ahead would fit some pole at the side of the street.
    """

    def _suppose_slip(self) -> None:
        row = branch(self.pool, self._leader, _SLIP_ODDS)
        if row >= 0:
            self.pool.covariances[row, POSE, POSE] += np.diag(_SLIP_DEVIATIONS) ** 2


class RecoveringFilter:
    """Frames come late. So the hypotheses stay at the last frame, and odometry goes on from it."""

    observations = ("sensors", "camera")
    picture_size = (768, 480)  # for which its vision is tuned

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self.settings = settings_for(self._briefing)
        self._gyro = Gyro()
        self.localizer = CarLocalizer(self._briefing.priors["map"], self.settings)
        self._steps = 0
        self._fixes: list[tuple[float, float, float, float]] = []  # that wait for earlier frames

    def act(self, observation: Vector) -> Vector:
        seen, period = self._briefing.layout.decode(observation), self._briefing.period
        now = self._steps * period
        if self._steps == 0:
            rules = self.settings.particles
            deviation = rules.gnss_deviation * seen["hdop"]
            self.localizer.start(tuple(seen["pose"].tolist()), (deviation, rules.heading_deviation))
        self._steps += 1

        # A sample is the mean over the time before it, so its row begins that much earlier.
        samples = self._without_offset(seen["odometry"]) if now else seen["odometry"]
        begins = now - period + period * np.arange(len(samples)) / len(samples)
        self.localizer.add_odometry(np.column_stack([begins, samples]))
        if seen["new_fix"] > 0.5:
            self._fixes.append((now, seen["gnss"].item(0), seen["gnss"].item(1), seen["hdop"]))
        if seen["new_frame"] > 0.5:
            taken = now - seen["frame_age"]
            self._catch_up(taken)
            self.localizer.add_frame(taken, detected_poles(self._briefing, seen))
        self._catch_up(now - _LATEST_FRAME)
        self.estimate = self.localizer.estimates_at(np.array([now]))[0]
        return correction(self._briefing, seen, tuple(self.estimate["pose"].tolist()))

    def _without_offset(self, samples: Floats) -> Floats:
        """Take off the yaw rate that is read at a standstill. The localizer learns what is left."""
        rows = []
        for speed, yaw_rate in samples.tolist():
            corrected = self._gyro.corrected(speed, yaw_rate)
            rows.append((0.0, 0.0) if is_standing(speed, yaw_rate) else (speed, corrected))
        return np.array(rows)

    def _catch_up(self, time: float) -> None:
        while self._fixes and self._fixes[0][0] <= time:
            self.localizer.add_fix(*self._fixes.pop(0))
        self.localizer.advance(time)

    def overlay(self) -> Overlay:
        """Each hypothesis, and the estimate's covariance."""
        if not self._steps:
            return Overlay()
        pool = self.localizer.pool
        shapes = [
            Shape("dots", pool.states[: pool.used[0], :HEADING].copy(), (230, 60, 160), "world"),
            ellipse(self.estimate["pose"], self.estimate["covariance"]),
        ]
        labels = {"hypotheses": str(pool.used[0]), "lost": "yes" if self.estimate["lost"] else "no"}
        return Overlay(labels, shapes)
