"""A pole map from one drive with reference poses (section V-A)."""

import math

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from wheelbase.baselines.poles.settings import Settings
from wheelbase.baselines.poles.tracking import PoleTracker
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, pack
from wheelbase.sensors.stereo import PoleSensor, in_view
from wheelbase.world.geometry import Pose, relative, rotate, to_world

_FAIR_SHARE = 0.35  # of the detection probability


@kernel
def _views(sensor: PoleSensor, poses: Floats, x: float, y: float) -> int:
    """How many of these poses have a point in view."""
    count = 0
    for pose in poses:
        ahead, left = rotate(x - pose[0], y - pose[1], math.cos(pose[2]), -math.sin(pose[2]))
        count += in_view(sensor, ahead, left)
    return count


class Mapper:
    """Only a track that lasts becomes a pole, which keeps clutter out.

    It must also be detected in a fair share of the frames that have it in view, as something that
    stood still only for a while is not.
    """

    def __init__(self, settings: Settings) -> None:
        self._rules, self._tracker = settings.tracking, PoleTracker(settings)
        self._sensor, self._time = pack(settings.sensor), 0.0
        self._poses: list[Pose] = []
        self._hits: dict[int, int] = {}
        self._best: dict[int, tuple[float, ...]] = {}  # by track: its variance, x, y and width

    def add_frame(self, time: float, pose: Pose, poles: Floats) -> None:
        last_time, last_pose = (self._time, self._poses[-1]) if self._poses else (time, pose)
        self._time = time
        self._poses.append(pose)
        tracks = self._tracker.update(poles, relative(last_pose, pose), time - last_time)
        for track in tracks[tracks["hits"] >= self._rules.hits_to_map]:
            self._hits[track["identity"]] = track["hits"]
            sighting = (
                np.trace(track["covariance"]),
                *to_world(track["position"], pose),
                track["width"],
            )
            self._best[track["identity"]] = min(
                sighting, self._best.get(track["identity"], sighting)
            )

    def poles(self) -> Floats:
        """Rows of x, y and width. Tracks of one pole are merged, the surest counting most."""
        if not self._best:
            return np.empty((0, 3))
        sightings = np.array(list(self._best.values()))
        tree = KDTree(sightings[:, 1:3])
        close = tree.sparse_distance_matrix(
            tree, self._rules.merge_distance, output_type="coo_matrix"
        )
        close.data[:] = 1.0
        count, labels = csgraph.connected_components(close, directed=False)
        hits, poses, poles = np.array(list(self._hits.values())), np.array(self._poses), []
        for members in (labels == label for label in range(count)):
            pole = np.average(sightings[members, 1:], axis=0, weights=1.0 / sightings[members, 0])
            expected = self._sensor.detection_probability * _views(self._sensor, poses, *pole[:2])
            if hits[members].sum() >= _FAIR_SHARE * expected:
                poles.append(pole)
        return np.reshape(poles, (-1, 3))
