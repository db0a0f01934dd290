"""Cases of the Trajectory Planning Competition for Automated Parking (Li and others, 2022)."""

import dataclasses
import itertools
from dataclasses import dataclass

import numpy as np
import shapely

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.formats.cells import Sheet, is_number
from wheelbase.formats.text import PathLike
from wheelbase.world.geometry import Pose, to_local, wrap
from wheelbase.world.vehicle import VEHICLES

# The competition's car. Its files give no steering limit.
TPCAP_VEHICLE = dataclasses.replace(
    VEHICLES["car"],
    wheelbase=2.8,
    front_overhang=0.96,
    rear_overhang=0.929,
    width=1.942,
    max_steering=0.75,
)
_FARTHEST = 10_000.0  # [m] from the goal


@dataclass(frozen=True)
class Case:
    """In the goal's frame, since some cases lie 4e9 m from their origin."""

    start: Pose
    obstacles: list[Floats]


def read_case(path: PathLike) -> Case:
    """One row: the start pose, the goal pose, N, N vertex counts, then the vertices."""
    values = _values(Sheet(path))

    def count(index: int, meaning: str, least: int) -> int:
        if index >= len(values):
            raise InputError(f"{path} ends after {len(values)} values, before {meaning}.")
        if values[index] < least or not values[index].is_integer():
            raise InputError(
                f"{path}, value {index + 1}: {meaning} must be a whole number of {least} or more, "
                f"not {values[index]:g}."
            )
        return int(values[index])

    obstacles = count(6, "the number of obstacles", 0)
    sizes = [count(7 + i, f"obstacle {i + 1}'s number of vertices", 3) for i in range(obstacles)]
    if len(values) != (expected := 7 + obstacles + 2 * sum(sizes)):
        raise InputError(
            f"{path} has {len(values)} values, but its {obstacles} obstacles with {sum(sizes)} "
            f"vertices (values 7 to {7 + obstacles}) need {expected}."
        )

    goal = values[3], values[4], values[5]
    points = to_local(np.reshape(values[:2] + values[7 + obstacles :], (-1, 2)), goal)
    if not (near := (abs(points) < _FARTHEST).all(axis=1)).all():
        index = int(near.argmin())
        place = 6 + obstacles + 2 * index if index else 1
        raise InputError(f"{path}, value {place}: that point is over 10 km from the goal.")
    start = (points.item(0, 0), points.item(0, 1), wrap(values[2] - values[5]))
    ends = itertools.pairwise(itertools.accumulate([1, *sizes]))
    case = Case(start, [points[first:last] for first, last in ends])
    for name, pose in (("start", case.start), ("goal", (0.0, 0.0, 0.0))):
        for index, outline in enumerate(case.obstacles):
            if TPCAP_VEHICLE.outline(pose).intersects(shapely.Polygon(outline)):
                raise InputError(f"{path}: at its {name}, the car touches obstacle {index + 1}.")
    return case


def _values(sheet: Sheet) -> list[float]:
    rows = itertools.dropwhile(lambda row: not any(map(is_number, row.cells)), sheet.rows())
    values: list[float] = []
    for row in rows:
        while not row.cells[-1]:
            row.cells.pop()
        for cell in row.cells:
            values.append(sheet.number(cell, f"line {row.line}, value {len(values) + 1}"))
    return values
