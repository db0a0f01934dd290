"""From latitude and longitude to metres."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wheelbase.compiled.records import Floats
from wheelbase.formats.table import Table


@dataclass(frozen=True)
class Projection:
    definition: str

    @classmethod
    def utm(cls, lat: float, lon: float) -> Self:
        """The UTM zone of a place."""
        south = " +south" if lat < 0.0 else ""
        return cls(f"+proj=utm +zone={int((lon + 180.0) // 6.0) % 60 + 1}{south} +ellps=WGS84")

    @classmethod
    def local(cls, lat: float, lon: float) -> Self:
        """True to scale around a place. UTM is up to 0.1 % off, which a calibration would feel."""
        return cls(f"+proj=tmerc +lat_0={lat} +lon_0={lon} +k=1 +ellps=WGS84")

    def metres(self, lat: Floats, lon: Floats) -> Floats:
        """Rows of east and north."""
        from pyproj import Proj

        return np.column_stack(Proj(self.definition)(lon, lat))


def middle(table: Table) -> tuple[float, float]:
    """A latitude and longitude in the midst of a table's."""
    table.require("lat", -90.0, 90.0)
    table.require("lon", -180.0, 360.0)
    row = int(np.argsort(table["lat"])[len(table) // 2])
    return table["lat"].item(row), table["lon"].item(row)
