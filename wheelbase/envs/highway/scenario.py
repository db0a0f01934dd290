"""Highway's options, and what they change in a scenario."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from wheelbase.envs.highway.state import MAX_TABLE_ROWS
from wheelbase.envs.options import option
from wheelbase.envs.pictures import CameraOptions
from wheelbase.envs.roads.format import Flow, Rules
from wheelbase.envs.roads.scenario import RoadScenario
from wheelbase.errors import InputError, checked_choice
from wheelbase.world.ranges import Range, exactly
from wheelbase.world.road import MAX_LANES
from wheelbase.world.traffic import MAX_CARS
from wheelbase.world.vehicle import Vehicle


@dataclass(frozen=True)
class HighwayOptions(CameraOptions):
    observations: ClassVar[tuple[str, ...]] = (*CameraOptions.observations, "kinematics")

    observation: str = option(
        "sensors", "`sensors`, `camera` for pixels, or the privileged `state` or `kinematics`."
    )
    action: str = option("continuous", "`continuous`, or `meta` for five choices.")
    table_rows: int = option(5, "Of `kinematics`, with the ego's.", (2, MAX_TABLE_ROWS))
    cars: int | None = option(
        None,
        "How many in all of the `traffic`. The scenario's `cars` and barriers count towards the "
        "limit. Few may lower `rules.passes`.",
        (1, MAX_CARS),
    )
    lanes: int | None = option(None, "In place of `road.lanes`.", (1, MAX_LANES))
    curvature: float | None = option(None, "In place of `road.curvature`.", (0.0, 0.01))

    @classmethod
    def parse(cls, values: Mapping[str, Any]) -> Self:
        options = super().parse(values)
        checked_choice("action", options.action, ("continuous", "meta"))
        return options


@dataclass(frozen=True)
class HighwayScenario(RoadScenario):
    def check(self, vehicle: Vehicle) -> None:
        of_traffic_jam = {
            "requests": self.requests,
            "ego.preferred_speed": self.ego.preferred_speed,
            "rules.stop_within": self.rules.stop_within != Rules.stop_within,
            "road.no_gnss": self.road.no_gnss,
            "road.zone_end": self.road.zone_end < math.inf,
        }
        for key, is_given in of_traffic_jam.items():
            if is_given:
                raise InputError(f"{key} is for TrafficJam. Highway has no driver, map or GNSS.")
        speeds = {"road.speed_limit": self.road.speed_limit, "ego.speed": self.ego.speed.high}
        for key, speed in speeds.items():
            if speed > (top := vehicle.max_speed):
                raise InputError(f"{key} = {speed:g} is above vehicle.max_speed={top:g}.")
        super().check(vehicle)

    def changed_by(self, options: HighwayOptions, vehicle: Vehicle) -> "HighwayScenario":
        road, flows, rules = self.road, self.traffic, self.rules
        if options.curvature is not None:
            road = dataclasses.replace(road, curvature=options.curvature)
        if options.lanes == 1 and rules.passes:
            raise InputError(f"{self.name} asks for passes, which lanes=1 leaves no room for.")
        if options.lanes is not None:
            flows = tuple(_spread(flow, road.lanes, options.lanes) for flow in flows)
            road = dataclasses.replace(road, lanes=options.lanes)
        if options.cars is not None:
            total = sum(flow.count.middle() for flow in flows)
            if not total:
                raise InputError(f"cars applies to traffic, and {self.name} has none.")
            counts = [int(options.cars * (flow.count.middle() / total)) for flow in flows[:-1]]
            counts.append(options.cars - sum(counts))
            flows = tuple(
                dataclasses.replace(flow, count=exactly(count))
                for flow, count in zip(flows, counts, strict=True)
            )
            rules = dataclasses.replace(rules, passes=min(rules.passes, counts[0]))
        changed = dataclasses.replace(self, road=road, traffic=flows, rules=rules)
        if options.cars is not None or options.lanes is not None:
            changed.check(vehicle)
        return changed


def _spread(flow: Flow, old_lanes: int, lanes: int) -> Flow:
    """Traffic of the leftmost lane fills any that are added, and moves in from any that go."""
    if not flow.lane:
        return flow
    top = lanes - 1
    high = top if flow.lane.high == old_lanes - 1 else min(flow.lane.high, top)
    return dataclasses.replace(flow, lane=Range(min(flow.lane.low, top), high))
