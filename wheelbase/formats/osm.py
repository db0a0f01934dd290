"""Poles and streets from an OpenStreetMap file."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.compiled.records import Floats, Ints
from wheelbase.errors import InputError
from wheelbase.formats.geodesy import Projection
from wheelbase.formats.osm_pbf import read_pbf
from wheelbase.formats.osm_xml import read_xml
from wheelbase.formats.packed import plain_name
from wheelbase.formats.text import PathLike


@dataclass(frozen=True)
class StreetMap:
    poles: Floats  # rows of x, y, width
    nodes: Floats  # rows of x, y
    edges: Ints  # pairs of nodes that a street joins


def read_osm(path: PathLike, projection: Projection | None = None) -> StreetMap:
    """In metres of a projection: by default, the map's UTM zone."""
    elements = read_pbf(path) if plain_name(path).endswith(".pbf") else read_xml(path)
    if not elements.widths:
        raise InputError(f"{path} has no tree, lamp, signal or bollard.")

    # A node may be listed more than once. Each is kept where it first stands.
    known, first = np.unique(np.frombuffer(elements.identities, np.int64), return_index=True)
    numbers = np.argsort(np.argsort(first))
    lat, lon = np.frombuffer(elements.degrees).reshape(-1, 2)[np.sort(first)].T
    nodes = (projection or Projection.utm(*np.median([lat, lon], axis=1))).metres(lat, lon)

    def rows_of(identities: Any) -> Ints:
        """Each node's row, or -1 for one that lies outside the file."""
        places = np.minimum(np.searchsorted(known, identities), len(known) - 1)
        return np.where(known[places] == identities, numbers[places], -1)

    places = nodes[rows_of(list(elements.widths))]
    poles = np.column_stack([places, list(elements.widths.values())])
    pairs = [pair for street in elements.streets for pair in itertools.pairwise(street)]
    edges = rows_of(np.array(pairs).reshape(-1, 2))
    edges = edges[(edges >= 0).all(axis=1)]
    has_length = (nodes[edges[:, 0]] != nodes[edges[:, 1]]).any(axis=1)
    return StreetMap(poles, nodes, edges[has_length])
