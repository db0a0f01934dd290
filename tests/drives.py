"""Made-up drives with known answers. They share no code with the estimators."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.poles.settings import Motion, Particles, Settings
from wheelbase.sensors.stereo import PoleSensor

SENSOR = PoleSensor(
    x=1.0,
    half_angle=1.0,
    min_range=1.0,
    max_range=30.0,
    range_deviation=0.1,
    range_growth=0.0,
    bearing_deviation=0.005,
)
SETTINGS = Settings(
    SENSOR, Motion(speed=0.2, yaw_rate=0.02), particles=Particles(map_deviation=0.02)
)
SPEED, STEP, FRAME_EVERY = 5.0, 0.05, 4


@dataclass(frozen=True)
class World:
    drive: Drive
    poles: np.ndarray  # rows of x, y and NaN
    truth: np.ndarray  # rows of t, x, y and heading

    @property
    def start(self):
        return tuple(self.truth[0, 1:])

    def places_at(self, times):
        return np.interp(times, self.truth[:, 0], self.truth[:, 1] + 1j * self.truth[:, 2])

    def errors(self, estimates):
        x, y, _ = estimates["pose"].T
        return abs(x + 1j * y - self.places_at(estimates["t"]))


def ring(seconds, radius=60.0):
    """Yaw rates that weave around a circle."""
    times = np.arange(0.0, seconds, STEP)
    return SPEED / radius * (1.0 + 2.0 * np.sin(7.0 * SPEED / radius * times))


def road(seconds):
    """Yaw rates that weave ever onward."""
    times = np.arange(0.0, seconds, STEP)
    return 0.15 * np.cos(0.3 * times) + 0.05 * np.cos(0.07 * times)


def make_world(
    yaw_rates,
    seed=0,
    speed_factor=1.0,
    turn_factor=1.0,
    yaw_rate_offset=0.0,
    delay_steps=0,
    edge_scale=0.0,
    noise=1.0,
    gnss=False,
    poles=None,
):
    """The factors are the truth over what the odometry reads."""
    random, count = np.random.default_rng(seed), len(yaw_rates)
    times = STEP * np.arange(count)
    headings = 0.5 + np.append(0.0, np.cumsum(STEP * yaw_rates))
    steps = SPEED * STEP * np.exp(0.5j * (headings[1:] + headings[:-1]))
    places, headings = (20.0 - 30.0j + np.append(0.0, np.cumsum(steps)))[:-1], headings[:-1]
    poles = _scatter_poles(places, random) if poles is None else poles

    read_speeds = SPEED / speed_factor + random.normal(0.0, 0.2 * noise, count)
    read_rates = (np.roll(yaw_rates, -delay_steps) + yaw_rate_offset) / turn_factor
    read_rates += random.normal(0.0, 0.02 * noise, count)
    detections, tree = [], KDTree(np.column_stack([poles.real, poles.imag]))
    for step in range(0, count, FRAME_EVERY):
        near = tree.query_ball_point((places[step].real, places[step].imag), 32.0)
        rays = (poles[near] - places[step]) * np.exp(-1j * headings[step]) - SENSOR.x
        seen = _detect(rays, random, edge_scale, noise) + SENSOR.x
        detections += [(times[step], point.real, point.imag, np.nan) for point in seen]
    fixes = np.empty((0, 4))
    if gnss:
        noisy = np.column_stack([places.real, places.imag])[::20]
        noisy += random.normal(0.0, 0.5, noisy.shape)
        fixes = np.column_stack([times[::20], noisy, np.ones(len(noisy))])
    return World(
        Drive(np.column_stack([times, read_speeds, read_rates]), np.array(detections), fixes),
        np.column_stack([poles.real, poles.imag, np.full(len(poles), np.nan)]),
        np.column_stack([times, places.real, places.imag, headings]),
    )


def _scatter_poles(places, random):
    """One in each 10 m square near the path, at least 3 m from the next."""
    offsets = np.add.outer(np.arange(-1, 2), 1j * np.arange(-1, 2)).ravel()
    squares = np.unique(np.add.outer(np.round(places[::10] / 10.0), offsets))
    return 10.0 * squares + random.uniform(-3.5, 3.5, (len(squares), 2)) @ np.array([1.0, 1j])


def _detect(rays, random, edge_scale, noise):
    in_view = (abs(np.angle(rays)) < SENSOR.half_angle) & (abs(abs(rays) - 15.5) < 14.5)
    rays = rays[in_view & (random.random(len(rays)) < 0.8)]
    edge = (1.0 - np.cos(np.angle(rays))) / (1.0 - SENSOR.cos_half_angle)
    ranges = abs(rays) * (1.0 + edge_scale * edge) + random.normal(0.0, 0.1 * noise, len(rays))
    bearings = np.angle(rays) + random.normal(0.0, 0.005 * noise, len(rays))
    false = random.poisson(0.3)
    ranges = np.append(ranges, random.uniform(1.0, 30.0, false))
    return ranges * np.exp(1j * np.append(bearings, random.uniform(-1.0, 1.0, false)))


def blinded(drive, start, end):
    """A drive without the detections between two times."""
    times = drive.detections[:, 0]
    return Drive(drive.odometry, drive.detections[(times < start) | (times >= end)], drive.fixes)


def carried(world, start, end):
    """A world in which the time between two moments is cut out, so that the vehicle jumps."""

    def spliced(rows):
        kept = rows[(rows[:, 0] < start) | (rows[:, 0] >= end)]
        kept[kept[:, 0] >= end, 0] -= end - start
        return kept

    tables = world.drive.odometry, world.drive.detections, world.drive.fixes
    return World(Drive(*map(spliced, tables)), world.poles, spliced(world.truth))


def aligned(points, targets):
    """The function that turns and shifts complex points as near to their targets as can be."""
    turn = np.vdot(points - points.mean(), targets - targets.mean())
    return lambda others: (others - points.mean()) * turn / abs(turn) + targets.mean()
