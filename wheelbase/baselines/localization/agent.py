"""The recovering localizer as an agent of Localization."""

import numpy as np

from wheelbase.baselines.localization.localizer import RecoveringLocalizer
from wheelbase.baselines.localization.state import HEADING
from wheelbase.baselines.poles.agents import correction, detected_poles, ellipse
from wheelbase.baselines.poles.settings import Motion, Settings
from wheelbase.briefing import Briefing, Vector
from wheelbase.world.scene import Overlay, Shape

_LATEST_FRAME = 1.2  # [s] by which a frame may be late


class RecoveringFilter:
    """Frames come late. So the hypotheses stay at the last frame, and odometry goes on from it."""

    observations = ("sensors", "camera")

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self.settings = Settings(
            sensor=self._briefing.sensors["poles"],
            motion=Motion(axle_distance=self._briefing.vehicle.wheelbase),
        )
        self.localizer = RecoveringLocalizer(self._briefing.priors["map"], self.settings)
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
        samples = seen["odometry"]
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
