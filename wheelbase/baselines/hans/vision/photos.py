"""The pipeline on users' photos, where the road is the one lane that the camera is in."""

import dataclasses

import cv2
import numpy as np

from wheelbase.baselines.hans.vision import edges
from wheelbase.baselines.hans.vision.lines import Line
from wheelbase.baselines.hans.vision.road import RoadLines
from wheelbase.baselines.hans.vision.settings import EdgeSettings, LineSettings, VehicleSettings
from wheelbase.baselines.hans.vision.tracker import LineTracker
from wheelbase.baselines.hans.vision.vehicles import Sighting, VehicleFinder
from wheelbase.compiled.records import Floats
from wheelbase.formats.images import Rgb
from wheelbase.sensors.imaging.camera_file import resized
from wheelbase.sensors.imaging.pinhole import Pinhole

_WORKING_SIDE = 640  # [px]; with more, the grain of the road has edges too
_REACH = 80.0  # [m]
_SMOOTHING = 0.35  # the share of a new frame in the lines reported
_EDGES = EdgeSettings(weak=0.1, strong=0.2)
# A real lane's width, and a real camera's height and pitch, are known only roughly.
_LINES = LineSettings(
    lanes=1,
    margin=0.12,
    heading_gate=0.12,
    offset_gate=0.45,
    width_tolerance=0.22,
    pitch_tolerance=0.025,
    least_pair=0.12,
    least_alone=0.35,
    bend_gate=0.025,
)
# A smooth dark car has edges only at its sides, which short zones keep.
_VEHICLES = VehicleSettings(zone_ratio=1.11)
_WIDEST = 2.9  # [m], a lorry with its shadow
_WAIST = 0.85  # [m] up to which a car's sides show against the road, however high the camera is


class _Reduced:
    """A camera's pictures at the size that the thresholds suit."""

    def __init__(self, camera: Pinhole) -> None:
        scale = _WORKING_SIDE / max(camera.width, camera.height)
        width, height = (max(round(scale * side), 16) for side in (camera.width, camera.height))
        self.camera, self.scale = resized(camera, width, height), width / camera.width

    def greys(self, rgb: Rgb) -> tuple[edges.Plane, edges.Plane]:
        way = cv2.INTER_AREA if self.scale < 1.0 else cv2.INTER_LINEAR
        small = cv2.resize(rgb, (self.camera.width, self.camera.height), interpolation=way)
        return edges.greys(edges.below_horizon(np.asarray(small, np.uint8), self.camera), _EDGES)

    def shrunk(self, pixels: Floats) -> Floats:
        return (pixels + 0.5) * self.scale - 0.5

    def enlarged(self, pixels: Floats) -> Floats:
        return (pixels + 0.5) / self.scale - 0.5


class EgoLaneFinder:
    """Successive calls track the lane through a video."""

    def __init__(self, camera: Pinhole, lane_width: float = 3.66) -> None:
        self._camera, self._reduced, self._lane_width = camera, _Reduced(camera), lane_width
        self._shown: RoadLines | None = None
        self._restart()

    def find(self, rgb: Rgb) -> tuple[Floats, Floats] | None:
        """The left and right lines as rows of column and row, from the bottom of the picture up."""
        found = edges.find_edges(self._reduced.greys(rgb)[0], _EDGES)
        if self._shown is None or not self._follow(found):
            self._restart()
            # The first pass only tells the second where the centre line is.
            if not (self._follow(found) and self._follow(found)):
                return None
        self._shown = _blend(self._shown or self._tracker.road, self._tracker.road)
        return self._points(self._shown)

    def _restart(self) -> None:
        self._tracker = LineTracker(self._reduced.camera, self._lane_width, _LINES)
        self._shown = None

    def _follow(self, found: edges.Edges) -> bool:
        """Whether there are lines, with the camera still between them."""
        tracker = self._tracker
        return tracker.update(found) and tracker.road.left.slope < 0.0 < tracker.road.right.slope

    def _points(self, road: RoadLines) -> tuple[Floats, Floats] | None:
        small = self._reduced.camera
        rows = np.arange(self._camera.height - 1.0, -1.0, -1.0)
        drops = self._reduced.shrunk(rows) - small.horizon_row
        near = drops > small.focal_px * small.mount_height / _REACH
        rows, drops = rows[near], drops[near]
        left, right = (self._reduced.enlarged(road.columns(drops, share)) for share in (0.0, 1.0))
        apart = left < right
        if np.count_nonzero(apart) < 2:
            return None
        return np.column_stack([left, rows])[apart], np.column_stack([right, rows])[apart]


class VehicleAhead:
    """The nearest vehicle between two lines, whichever method found them."""

    def __init__(self, camera: Pinhole) -> None:
        self._reduced = _Reduced(camera)
        bands = tuple(min(_WAIST / camera.mount_height, 0.8) * s for s in (0.06, 0.37, 0.68, 1.0))
        settings = dataclasses.replace(_VEHICLES, bands=bands)
        self._finder = VehicleFinder(self._reduced.camera, _REACH, settings)

    def find(
        self, rgb: Rgb, left: Floats, right: Floats, bonnet_row: int | None = None
    ) -> Sighting | None:
        """Nothing from `bonnet_row` down is taken for the foot of a vehicle."""
        camera = self._reduced.camera
        borders = np.array([self._border(left), self._border(right)])
        borders[1] = borders.max(axis=0)
        found = edges.find_edges(self._reduced.greys(rgb)[1], _EDGES)
        rows = edges.drops(camera) + camera.horizon_row
        lowest = camera.height if bonnet_row is None else self._reduced.scale * bonnet_row
        while True:
            borders[:, rows >= lowest] = -1.0  # a lane of no width, outside the picture
            sightings = self._finder.find(found, borders)
            if not sightings:
                return None
            if not self._is_bonnet(sightings[0]):
                break
            lowest = sightings[0].box[3] - 3.0
        a, b, c, d = self._reduced.enlarged(np.array(sightings[0].box)).tolist()
        return dataclasses.replace(sightings[0], box=(a, b, c, d))

    def _is_bonnet(self, sighting: Sighting) -> bool:
        """Low in the picture, and wider than any vehicle or nearly as wide as the picture."""
        camera = self._reduced.camera
        left, _, right, foot = sighting.box
        is_low = foot > 0.5 * (camera.horizon_row + camera.height)
        metres = (right - left) * sighting.range / camera.focal_px
        return is_low and (metres > _WIDEST or right - left > 0.85 * camera.width)

    def _border(self, line: Floats) -> Floats:
        """A line's column in each row of the crop. Past its far end, it keeps that end's column."""
        camera = self._reduced.camera
        columns, rows = self._reduced.shrunk(line[np.argsort(line[:, 1])]).T
        return np.asarray(np.interp(edges.drops(camera) + camera.horizon_row, rows, columns))


def _blend(old: RoadLines, new: RoadLines) -> RoadLines:
    def mix(a: float, b: float) -> float:
        return a + _SMOOTHING * (b - a)

    left, right = Line(*map(mix, old.left, new.left)), Line(*map(mix, old.right, new.right))
    return RoadLines(left, right, mix(old.bend, new.bend))
