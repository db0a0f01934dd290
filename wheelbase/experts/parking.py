"""The experts of Parking and PullOut: the planner, from whichever end has less room."""

import math
from typing import Any

from wheelbase.baselines.planner.agent import Planner
from wheelbase.baselines.planner.arcs import Arc, backward
from wheelbase.baselines.planner.search import plan
from wheelbase.world.geometry import Pose, relative

_ORIGIN: Pose = (0.0, 0.0, 0.0)


class ParkingExpert(Planner):
    """It is told of the space, and so drives straight to it."""


class PullOutExpert(Planner):
    """It plans how to park where it stands, coming from its goal, and drives that backward."""

    def find_path(self, start: Pose, boxes: Any) -> list[Arc] | None:
        for box in boxes:
            pose = (box["x"], box["y"], math.atan2(box["sin"], box["cos"]))
            box["x"], box["y"], heading = relative(start, pose)
            box["cos"], box["sin"] = math.cos(heading), math.sin(heading)
        path = plan(relative(start, _ORIGIN), self.vehicle, boxes)
        return None if path is None else backward(path)
