"""The traffic of a saved state of format 1, in which each car was a record."""

from typing import Any

import numpy as np

from wheelbase.envs.roads.scenario import RoadScenario


def migrate_traffic(old: Any, new: Any, scenario: RoadScenario) -> None:
    """`new` is an episode of the same scenario, so it has the same cars in another order."""
    traffic, count = new["traffic"], int(old["traffic"]["count"])
    cars = old["traffic"]["cars"][:count]
    order = np.argsort(traffic["identity"][:count])[cars["identity"]]
    for name in ("role", "cruising_speed"):
        traffic[name][:count] = traffic[name][order]
    for name in cars.dtype.names:
        traffic[name][:count] = cars[name]
    traffic["headway"][:count] = scenario.drivers.headway.low
    traffic["change_rate"][:count] = 1.0 / scenario.drivers.change_length
    new["lane"] = int(cars["offset"][traffic["ego"]] >= 0.0)
