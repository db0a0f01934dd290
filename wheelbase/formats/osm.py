"""Poles and streets from an OpenStreetMap XML file."""

import itertools
import math
import re
from dataclasses import dataclass
from xml.parsers import expat

import numpy as np

from wheelbase.compiled.records import Floats, Ints
from wheelbase.errors import InputError
from wheelbase.formats.geodesy import Projection
from wheelbase.formats.text import PathLike, read_text

MAX_NESTING = 32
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


@dataclass(frozen=True)
class StreetMap:
    poles: Floats  # rows of x, y, width
    nodes: Floats  # rows of x, y
    edges: Ints  # pairs of nodes that a street joins


class _Elements:
    def __init__(self) -> None:
        self.places: dict[str, tuple[float, float]] = {}
        self.widths: dict[str, float] = {}
        self.streets: list[list[str]] = []
        self._open: list[tuple[str, str]] = []
        self._way: list[str] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if not self._open and name != "osm":
            raise ValueError(f"the root is <{name}>, not <osm>")
        if len(self._open) >= MAX_NESTING:
            raise ValueError(f"elements nest over {MAX_NESTING} deep")
        parent, identity = self._open[-1] if self._open else ("", "")
        deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
        name = "deleted" if deleted else name
        self._open.append((name, attributes.get("id", "")))
        if name == "node":
            lat, lon = float(attributes["lat"]), float(attributes["lon"])
            if not (abs(lat) <= 90.0 and abs(lon) <= 180.0):
                raise ValueError(f"{lat}, {lon} is no latitude and longitude")
            self.places[attributes["id"]] = lat, lon
        elif name == "way":
            self._way = []
        elif name == "nd" and parent == "way":
            self._way.append(attributes["ref"])
        elif name == "tag":
            key, value = attributes["k"].strip(), attributes["v"].strip().lower()
            if parent == "node" and (key, value) in _POLES:
                self.widths[identity] = _POLES[key, value]
            elif parent == "way" and key == "highway" and _STREETS.fullmatch(value):
                self.streets.append(self._way)

    def end(self, _: str) -> None:
        self._open.pop()

    def refuse_entity(self, *_: object) -> None:
        raise ValueError("it declares entities, which no map needs")


def read_osm(path: PathLike, projection: Projection | None = None) -> StreetMap:
    """In metres of a projection: by default, the map's UTM zone."""
    elements, parser = _Elements(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = elements.start, elements.end
    parser.EntityDeclHandler = elements.refuse_entity
    text = read_text(path).lstrip()
    try:
        parser.Parse(text, True)
    except (expat.ExpatError, ValueError, KeyError) as error:
        cause = f"an element lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: not OpenStreetMap XML ({cause})."
        ) from None
    if not elements.widths:
        raise InputError(f"{path} has no tree, lamp, signal or bollard.")

    index = {identity: number for number, identity in enumerate(elements.places)}
    lat, lon = np.array(list(elements.places.values())).T
    nodes = (projection or Projection.utm(*np.median([lat, lon], axis=1))).metres(lat, lon)
    poles = [(*nodes[index[identity]], width) for identity, width in elements.widths.items()]
    pairs = (pair for way in elements.streets for pair in itertools.pairwise(way))
    edges = [(index[a], index[b]) for a, b in pairs if a in index and b in index]
    edges = [(a, b) for a, b in edges if math.dist(nodes[a], nodes[b]) > 0.0]
    return StreetMap(np.array(poles), nodes, np.array(edges, int).reshape(-1, 2))
