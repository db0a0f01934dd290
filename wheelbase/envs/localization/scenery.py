"""The stereo pair of Localization: poles, vans and the façades behind them."""

import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from wheelbase.compiled.records import dtype_of, pack, pack_all
from wheelbase.envs.localization.camera import past_pose, stands
from wheelbase.envs.localization.faults import is_blind
from wheelbase.envs.localization.state import Setup
from wheelbase.envs.pictures import CameraOptions
from wheelbase.sensors.imaging.ground import Pavement, locate_on_route
from wheelbase.sensors.imaging.pinhole import Pinhole
from wheelbase.sensors.imaging.renderer import Renderer
from wheelbase.sensors.imaging.solids import CAR, FACADE, POLE, Solid
from wheelbase.sensors.imaging.texture import Image
from wheelbase.sensors.stereo import BASELINE, FOCAL_PX, distorted
from wheelbase.world.geometry import Box, Pose, corners, to_local, to_world
from wheelbase.world.route import Route, place_on, route_line
from wheelbase.world.vehicle import Vehicle

_SIGHT = 110.0  # [m]
_BOLLARD = 0.135  # [m]; a thinner pole is low


def stereo_camera(vehicle: Vehicle) -> Pinhole:
    """The paper's. The left camera is on the vehicle's centre line."""
    height, x = 0.9 * vehicle.height, 0.7 * vehicle.wheelbase
    return Pinhole(768, 480, FOCAL_PX, 239.5, height, x=x, baseline=BASELINE)


def _houses(route: Route, poles: Any) -> list[Solid]:
    """Along both sides, wherever they keep clear of the street and of every pole."""
    generator = np.random.default_rng(0)
    clear = KDTree(np.vstack([route_line(route), poles[:, :2]]))
    houses = []
    for index, station in enumerate(np.arange(0.0, len(route), 11.0).tolist()):
        x, y, heading = place_on(route, station, (-1) ** index * generator.uniform(15.0, 19.0))
        size = generator.uniform((7.0, 3.0, 8.0), (11.0, 4.0, 16.0)).tolist()
        box = Box(x, y, math.cos(heading), math.sin(heading), *size)
        outline = corners(box)
        if (
            clear.query(np.vstack([outline, 0.5 * (outline + np.roll(outline, 1, 0))]))[0].min()
            > 2.5
        ):
            houses.append(Solid(box, FACADE, index))
    return houses


class Scenery:
    def __init__(self, setup: Setup, camera: Pinhole, options: CameraOptions) -> None:
        # The route is the middle of a lane, so the lines of this pavement are that lane's.
        pavement = options.weathered(Pavement(1.8, 3.1, 0.12, dash=0.0, dash_period=9.0))
        self._renderer = Renderer(camera, pavement, options.exposure(1))
        self._setup = setup
        self._sensor = pack(setup.sensor)
        poles = [
            Solid(Box(x, y, 1.0, 0.0, w / 2, w / 2, 1.0 if w < _BOLLARD else 6.0), POLE, index)
            for index, (x, y, w) in enumerate(setup.poles.tolist())
        ]
        self._fixed: Any = np.asarray(pack_all(Solid, poles + _houses(setup.route, setup.poles)))
        self._fixed = self._fixed.view(dtype_of(Solid))
        self.shape = self._renderer.shape

    def photograph(self, state: Any) -> dict[str, Image]:
        """The latest frame to have come, as it was taken. Black until the first, and if blind."""
        if state["frames"] == 0 or is_blind(state):
            return {side: np.zeros(self.shape, np.uint8) for side in ("left", "right")}
        pose, fixed = past_pose(state, state["frame_time"]), self._fixed
        distance = np.hypot(fixed["box"]["x"] - pose[0], fixed["box"]["y"] - pose[1])
        near = fixed[np.argsort(distance)[: min((distance < _SIGHT).sum(), 400)]]
        near = near[[self._is_there(state, solid) for solid in near]]
        if self._setup.distorts:
            self._misplace_poles(state, pose, near)
        vans, solids = int(state["traffic_count"]), self._renderer.solids
        solids["box"][:vans], solids["kind"][:vans] = state["traffic"][:vans], CAR
        solids["identity"][:vans] = 1
        solids[vans : vans + len(near)] = near
        view = (pose, locate_on_route, self._setup.route, state["station"], vans + len(near))
        noise = state["noise"]["level"], int(state["missing_poles"] + 2 * state["frames"])
        return {
            side: self._renderer.shoot(*view, *noise, side == "right") for side in ("left", "right")
        }

    def _is_there(self, state: Any, solid: Any) -> bool:
        if solid["kind"] != POLE:
            return True
        index = solid["identity"]
        return stands(state, self._setup.missing_one_in, index, self._setup.kinds[index])

    def _misplace_poles(self, state: Any, pose: Pose, solids: Any) -> None:
        """Move them to where the camera's faults of calibration make them seem to be."""
        boxes, distortion = solids["box"], state["faults"]["distortion"]
        for row in np.flatnonzero(solids["kind"] == POLE):
            x, y = to_local(np.array([boxes["x"][row], boxes["y"][row]]), pose)
            seeming = np.array(distorted(self._sensor, distortion, x, y))
            boxes["x"][row], boxes["y"][row] = to_world(seeming, pose)
