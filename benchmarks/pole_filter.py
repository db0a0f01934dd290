"""One update of 1,000 particles, beside 1,000 bare calls of SciPy's assignment solver."""

import statistics
import time
from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from wheelbase.baselines.poles.particles import ParticleFilter, PoleMap
from wheelbase.baselines.poles.settings import Settings
from wheelbase.baselines.poles.tracking import Track
from wheelbase.compiled.records import dtype_of

DETECTIONS, IN_VIEW, ROUNDS = 8, 16, 300


def update_among(far_poles: int) -> tuple[Callable[[], object], Callable[[], object]]:
    """What scatters the particles afresh, and the update to time: it includes resampling."""
    generator = np.random.default_rng(0)
    ahead = np.linspace(9.0, 33.0, IN_VIEW)
    left = ahead * generator.uniform(-0.3, 0.3, IN_VIEW)
    near = np.column_stack([ahead, left, generator.uniform(0.1, 0.6, IN_VIEW)])
    far = generator.uniform((-1e4, -1e4, 0.1), (1e4, 1e4, 0.6), (far_poles, 3))
    poles = np.vstack([near, far[np.hypot(far[:, 0], far[:, 1]) > 60.0]])
    tracks = np.zeros(DETECTIONS, dtype_of(Track))
    tracks["position"], tracks["width"] = near[::2, :2], near[::2, 2]
    tracks["covariance"] = np.diag([0.09, 0.01])
    cloud = ParticleFilter(PoleMap(poles), Settings(), seed=0)
    return lambda: cloud.scatter((0.0, 0.0, 0.0), 0.3, 0.01), lambda: cloud.update(tracks, None)


if __name__ == "__main__":
    costs = list(np.random.default_rng(0).random((1000, DETECTIONS, IN_VIEW)))
    contestants = {
        "1,000 calls of SciPy": (lambda: None, lambda: [linear_sum_assignment(c) for c in costs]),
        "update, 16 poles in the map": update_among(0),
        "update, a million poles": update_among(1_000_000),
    }
    times: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(ROUNDS):
        for name, (prepare, work) in contestants.items():
            prepare()
            start = time.perf_counter()
            work()
            times[name].append(time.perf_counter() - start)
    reference = statistics.median(times["1,000 calls of SciPy"])
    for name, median in ((name, statistics.median(values)) for name, values in times.items()):
        print(f"{name:30}{1e3 * median:7.3f} ms{median / reference:7.2f} x")
