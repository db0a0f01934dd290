"""Made-up drives with every stream of a log, to spoil and to write."""

import numpy as np
from pyproj import Geod
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d

WHEELS, NOMINAL, TRACK = (1.950, 1.953), 1.96, 1.6


def drive(seed=0, seconds=120.0, speed=10.0, turning=0.1, gnss_noise=0.5, degrees=False):
    """Each stream as a dict of columns. Fixes have white noise, and as much again that wanders."""
    generator = np.random.default_rng(seed)
    t = np.arange(0.0, seconds, 0.05)

    def wander(length):
        values = gaussian_filter1d(generator.normal(size=len(t) + 4000), length / 0.05)
        return values[2000:-2000] / values.std()

    def noise(deviation, count=None):
        return generator.normal(0.0, deviation, count or len(t))

    v, omega = speed * np.exp(0.25 * wander(4.0)), turning * wander(2.5)
    heading = generator.uniform(-3.0, 3.0) + cumulative_trapezoid(omega, t, initial=0.0)
    path = cumulative_trapezoid(v * np.exp(1j * heading), t, initial=0.0)
    left, right = (
        cumulative_trapezoid(v + side * 0.5 * TRACK * omega, t, initial=0.0) / size
        for side, size in zip((-1, 1), WHEELS, strict=True)
    )
    error = noise(1.0) + 1j * noise(1.0) + wander(10.0) + 1j * wander(10.0)
    fixes = (path + gnss_noise * error)[::10]
    gnss = {"t": t[::10], "x": fixes.real, "y": fixes.imag}
    if degrees:
        bearing, start = 90.0 - np.degrees(np.angle(fixes)), np.ones(len(fixes))
        lon, lat, _ = Geod(ellps="WGS84").fwd(11.0 * start, 48.0 * start, bearing, abs(fixes))
        gnss = {"t": t[::10], "lat": lat, "lon": lon}
    wrapped = np.angle(np.exp(1j * heading))
    return {
        "odometry": {"t": t, "speed": 1.02 * v + noise(0.02), "yaw_rate": omega + noise(0.005)},
        "wheels": {"t": t, "rear_left": left, "rear_right": right},
        "imu": {
            "t": t,
            "accel_x": np.gradient(v, t) + 0.05 + noise(0.1),
            "accel_y": v * omega + noise(0.1),
            "yaw_rate": omega + 0.003 + noise(0.005),
            "heading": wrapped + noise(0.01),
        },
        "gnss": gnss,
        "poles": _detections(t[::2], path[::2], heading[::2], generator),
        "truth": {"t": t, "x": path.real, "y": path.imag, "heading": wrapped},
    }


def _detections(t, path, heading, generator):
    along = np.append(0.0, np.cumsum(abs(np.diff(path))))
    rows = np.searchsorted(along, np.arange(0.0, along[-1], 7.0))
    aside = generator.choice((-1.0, 1.0), len(rows)) * generator.uniform(4.0, 12.0, len(rows))
    poles = path[rows] + 1j * aside * np.exp(1j * heading[rows])
    seen = (poles - path[:, None]) * np.exp(-1j * heading[:, None])
    frames, which = np.nonzero((seen.real > 1.0) & (abs(seen) < 35.0))
    x, y = generator.normal([seen[frames, which].real, seen[frames, which].imag], 0.03)
    return {"t": t[frames], "x": x, "y": y}


def write_log(folder, streams, *names):
    """Those streams that are named, or all."""
    folder.mkdir(exist_ok=True)
    for name in names or streams:
        rows, header = np.column_stack(list(streams[name].values())), ",".join(streams[name])
        np.savetxt(folder / f"{name}.csv", rows, "%.17g", ",", header=header, comments="")
    return folder
