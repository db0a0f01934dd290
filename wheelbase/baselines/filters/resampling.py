"""Resampling for particle filters."""

import numpy as np

from wheelbase.compiled.records import Floats, Ints


def low_variance_sample(weights: Floats, offset: float, count: int | None = None) -> Ints:
    """Indices drawn by one comb of evenly spaced teeth, shifted by `offset` in [0, 1)."""
    count = len(weights) if count is None else count
    teeth = (np.arange(count) + offset) / count
    return np.minimum(np.searchsorted(np.cumsum(weights), teeth, "right"), len(weights) - 1)
