"""A pole map: rows of x, y and width, which is NaN where unknown."""

from pathlib import Path

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.formats.geodesy import Projection, middle
from wheelbase.formats.osm import read_osm
from wheelbase.formats.output import write_numbers
from wheelbase.formats.packed import plain_name
from wheelbase.formats.table import read_table
from wheelbase.formats.text import PathLike


def read_pole_map(path: PathLike, projection: Projection | None = None) -> Floats:
    """From CSV or OpenStreetMap. Latitudes go to a projection: by default, their UTM zone."""
    if plain_name(path).endswith((".osm", ".xml", ".pbf")):
        poles = read_osm(path, projection).poles
        poles[:, 2] = np.nan  # it tells a pole's kind, but not its width
        return poles
    table = read_table(path, ["x", "y"], ["lat", "lon"], optional=["width"])
    if "width" in table:
        table.require("width", 0.0, 5.0)
    if "x" in table:
        return table.stack("x", "y", "width")
    places = (projection or Projection.utm(*middle(table))).metres(table["lat"], table["lon"])
    return np.column_stack([places, table.stack("width")])


def write_pole_map(path: Path, poles: Floats) -> None:
    write_numbers(path, ("x", "y", "width"), poles, decimals=3)
