"""The pole filter, with each of its stages switched off."""

import functools
from dataclasses import replace

from wheelbase.baselines.poles.agents import PoleFilter
from wheelbase.baselines.poles.localizer import Localizer
from wheelbase.baselines.poles.settings import Tracking
from wheelbase.world.geometry import compose, relative

TASK = "Localization"
SCENARIOS = ("sparse", "kidnapped")


class NoTracking(Localizer):
    """Each detection stands alone."""

    def __init__(self, pole_map, settings, seed):
        alone = replace(settings, tracking=Tracking(hits=1, patience=0.0))
        super().__init__(pole_map, alone, seed=seed)


class NoOffset(Localizer):
    def __init__(self, pole_map, settings, seed):
        super().__init__(pole_map, settings, seed=seed)
        self.odometer.gyro.corrected = lambda speed, yaw_rate: yaw_rate


class NoOutputFilter(Localizer):
    """The particles' mean, as late as its frame."""

    def pose_at(self, time):
        return self.filter.pose


class NoSmoothing(Localizer):
    """The particles' mean, carried on to the present by odometry, with no gate."""

    def pose_at(self, time):
        return compose(self.filter.pose, relative(self._reckoned, self.odometer.pose_at(time)))


class NoRestart(Localizer):
    def _start_from_gnss(self):
        pass


def with_localizer(kind):
    class Changed(PoleFilter):
        def reset(self, seed=None):
            super().reset(seed)
            self.localizer = kind(self._map, self.settings, seed=seed)

    return Changed


STAGES = {
    "Tracking": with_localizer(NoTracking),
    "The yaw-rate offset": with_localizer(NoOffset),
    "Widths in eq. 7": functools.partial(PoleFilter, width_deviation=10.0),
    "Resampling": functools.partial(PoleFilter, resample_below=0.0),
    "Exploration": functools.partial(PoleFilter, explore_below=0.0),
    "The output filter": with_localizer(NoOutputFilter),
    "Its smoothing and gate alone": with_localizer(NoSmoothing),
    "Restarting from GNSS": with_localizer(NoRestart),
}
