"""From a frame to the readings that the fast camera model gives."""

from typing import Any

import numpy as np

from wheelbase.baselines.hans.vision import edges
from wheelbase.baselines.hans.vision.road import RoadLines
from wheelbase.baselines.hans.vision.settings import EdgeSettings, LineSettings, VehicleSettings
from wheelbase.baselines.hans.vision.tracker import LineTracker
from wheelbase.baselines.hans.vision.vehicles import Sighting, VehicleFinder
from wheelbase.briefing import Briefing
from wheelbase.compiled.records import Floats
from wheelbase.formats.images import Rgb

_CHORD = (0.1, 0.4)  # of the range: the stretch of a curve that the pose is taken against
_LINES = np.array([[0.0], [0.5], [1.0]])  # the middle one is equidistant from the side lines


class RoadCamera:
    """`sightings` holds the last frame's vehicles."""

    def __init__(self, briefing: Briefing) -> None:
        self._camera, model = briefing.sensors["pinhole"], briefing.sensors["camera"]
        self._zone_edges, self._range = model.zone_edges, model.range
        self.bonnet: float = briefing.vehicle.front - self._camera.x  # [m]
        self._drops, self._settings = edges.drops(self._camera), EdgeSettings()
        self._tracker = LineTracker(self._camera, briefing.priors["lane_width"], LineSettings())
        self._finder = VehicleFinder(self._camera, self._range + self.bonnet, VehicleSettings())
        self._found = False
        self.sightings: list[Sighting] = []

    def see(self, image: Rgb, offset: float, heading: float) -> dict[str, Any]:
        """The pose given is the best guess so far. It starts the scans when the lines are lost."""
        camera, tracker = self._camera, self._tracker
        if not self._found:
            tracker.road = RoadLines.seen_from(camera, tracker.width, offset, heading)
        paint, bodies = edges.greys(edges.below_horizon(image, camera), self._settings)
        self._found = tracker.update(edges.find_edges(paint, self._settings))
        if self._found:
            near, far = (share * self._range - camera.x for share in _CHORD)
            offset, heading = tracker.road.pose(camera, max(near, 0.25 * far), far)
        borders = tracker.road.columns(self._drops, _LINES)
        self.sightings = self._finder.find(edges.find_edges(bodies, self._settings), borders)
        found, vehicles = float(self._found), self._by_zone()
        return {"lane_found": found, "offset": offset, "heading": heading, "vehicles": vehicles}

    def _by_zone(self) -> Floats:
        """The confidence in the nearest vehicle of the right and left lanes."""
        vehicles = np.zeros((2, len(self._zone_edges) - 1))
        for sighting in self.sightings:
            zone = np.searchsorted(self._zone_edges[1:-1], sighting.range - self.bonnet)
            for lane in sighting.lanes:
                if not vehicles[1 - lane].any():
                    vehicles[1 - lane, zone] = sighting.confidence
        return vehicles
