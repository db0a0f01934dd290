"""How well a pose explains the tracked poles (section IV-B)."""

import math
from collections.abc import Sequence

import numpy as np

from wheelbase.baselines.filters.assignment import Workspace, assign
from wheelbase.baselines.poles.settings import Particles
from wheelbase.baselines.poles.tracking import Track
from wheelbase.compiled.kernel import allocating_kernel
from wheelbase.compiled.records import Floats, Ints
from wheelbase.sensors.stereo import PoleSensor, in_view
from wheelbase.world.geometry import rotate


@allocating_kernel
def log_likelihoods(
    poses: Floats,
    tracks: Sequence[Track],
    landmarks: Floats,
    blur: tuple[float, float],
    settings: Particles,
    sensor: PoleSensor,
    axle_distance: float,
    work: Workspace,
) -> tuple[Floats, Ints]:
    """Eq. 8 for each front-axle pose, under its best assignment; and each track's landmark.

    An assigned landmark gives p_D / kappa * exp(-d / 2), with d from eq. 7. One that is in view
    and unassigned gives 1 - p_D. `blur` adds variances of position and heading to every track.
    """
    missed = math.log(1.0 - sensor.detection_probability)
    matched = math.log(sensor.detection_probability / settings.clutter_intensity)
    count = len(landmarks)
    # What does not depend on the pose: halves of beta_p / S_z, and of the widths' term.
    weights, base = np.empty((len(tracks), 3)), np.empty((len(tracks), count))
    for row, track in enumerate(tracks):
        x, y, extra = track.position[0], track.position[1], settings.map_deviation**2 + blur[0]
        xx = track.covariance[0, 0] + extra + blur[1] * y * y
        yy = track.covariance[1, 1] + extra + blur[1] * x * x
        xy = track.covariance[0, 1] - blur[1] * x * y
        scale = 0.5 * settings.position_weight / (xx * yy - xy * xy)
        weights[row, 0] = scale * yy
        weights[row, 1] = -2.0 * scale * xy
        weights[row, 2] = scale * xx
        for column in range(count):
            unlike = (track.width - landmarks[column, 2]) / settings.width_deviation
            base[row, column] = (0.0 if math.isnan(unlike) else 0.5 * unlike**2) - matched

    results, chosen = np.empty(len(poses)), np.empty((len(poses), len(tracks)), np.int64)
    xs, ys, misses = np.empty(count), np.empty(count), np.empty(count)
    cost = np.empty((len(tracks), count))
    east = landmarks[:, 0].copy()
    north = landmarks[:, 1].copy()
    for index in range(len(poses)):
        cos, sin, total = math.cos(poses[index, 2]), math.sin(poses[index, 2]), 0.0
        x, y = poses[index, 0] - axle_distance * cos, poses[index, 1] - axle_distance * sin
        for column in range(count):
            ahead, left = rotate(east[column] - x, north[column] - y, cos, -sin)
            xs[column] = ahead
            ys[column] = left
            misses[column] = missed * in_view(sensor, ahead, left)
        for column in range(count):
            total += misses[column]
        for row in range(len(tracks)):
            x, y = tracks[row].position[0], tracks[row].position[1]
            xx, xy, yy = weights[row, 0], weights[row, 1], weights[row, 2]
            for column in range(count):
                dx, dy = xs[column] - x, ys[column] - y
                distance = (xx * dx + xy * dy) * dx + yy * dy * dy
                cost[row, column] = distance + base[row, column] + misses[column]
        results[index] = total - assign(cost, count, chosen[index], work)
    return results, chosen
