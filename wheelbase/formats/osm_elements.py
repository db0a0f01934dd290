"""What is kept of an OpenStreetMap file while it is read, in whichever form."""

import array
import re

# What counts as a pole, with a usual width [m].
_POLES = {
    ("natural", "tree"): 0.4,
    ("highway", "street_lamp"): 0.18,
    ("highway", "traffic_signals"): 0.14,
    ("barrier", "bollard"): 0.12,
    ("man_made", "utility_pole"): 0.25,
    ("power", "pole"): 0.25,
}
_STREETS = re.compile(
    "(trunk|primary|secondary|tertiary)(_link)?|residential|unclassified|living_street"
)


class Elements:
    def __init__(self) -> None:
        self.identities = array.array("q")
        self.degrees = array.array("d")  # the latitude and longitude of each
        self.widths: dict[int, float] = {}  # of the nodes that are poles
        self.streets: list[list[int]] = []  # the nodes along each

    def add_place(self, identity: int, lat: float, lon: float) -> None:
        if not (abs(lat) <= 90.0 and abs(lon) <= 180.0):
            raise ValueError(f"{lat}, {lon} is no latitude and longitude")
        self.identities.append(identity)
        self.degrees.extend((lat, lon))

    def tag_node(self, identity: int, key: str, value: str) -> None:
        if width := _POLES.get((key.strip(), value.strip().lower())):
            self.widths[identity] = width


def is_street(key: str, value: str) -> bool:
    return key.strip() == "highway" and _STREETS.fullmatch(value.strip().lower()) is not None
