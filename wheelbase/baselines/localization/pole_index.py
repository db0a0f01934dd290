"""A map in the form that kernels search: rows of x, y, width and log density, in order of x."""

import math

import numpy as np
from scipy.spatial import KDTree

from wheelbase.compiled.records import Floats

WIDTH, LOG_DENSITY = 2, 3
_NEIGHBOURS = 4
_LONELY = 10.0  # [m] to the neighbours of a pole that has none


def index_poles(poles: Floats) -> Floats:
    """The index of rows of x, y and width.

    The density, in poles a square metre, says how easily a wrong pose finds a pole by chance.
    """
    neighbours = min(_NEIGHBOURS, len(poles) - 1)
    radii = np.full(len(poles), _LONELY)
    if neighbours > 0:
        radii = KDTree(poles[:, :2]).query(poles[:, :2], [neighbours + 1])[0][:, 0]
    density = max(neighbours, 1) / (math.pi * np.maximum(radii, 0.1) ** 2)
    order = np.argsort(poles[:, 0], kind="stable")
    return np.column_stack([poles[:, :3], np.log(density)])[order]
