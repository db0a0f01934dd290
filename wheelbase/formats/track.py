"""A closed centre line."""

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.errors import InputError
from wheelbase.formats.geodesy import Projection, middle
from wheelbase.formats.table import read_table
from wheelbase.formats.text import PathLike


def read_track(path: PathLike) -> Floats:
    """Rows of x and y around the line's own middle, from metres or degrees."""
    table = read_table(path, ["x", "y"], ["lat", "lon"])
    if "x" in table:
        points = table.stack("x", "y")
    else:
        points = Projection.local(*middle(table)).metres(table["lat"], table["lon"])
    steps = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
    if len(points) < 3 or not 100.0 <= steps.sum() <= 100_000.0:
        raise InputError(
            f"{path} has {len(points)} point(s) around {steps.sum():.0f} m. "
            "A track needs three or more, and a length of 0.1 to 100 km."
        )
    if steps[-1] > max(3.0 * steps[:-1].max(), 0.05 * steps.sum()):
        raise InputError(f"{path} is not closed: it ends {steps[-1]:.0f} m from where it starts.")
    return np.asarray(points - points.mean(axis=0))
