"""What a state predicts of a detection or a fix, and the Kalman update by the difference."""

import math
from typing import Annotated, Any

import numpy as np

from wheelbase.baselines.localization.state import (
    BEARING_OFFSET,
    EDGE_SCALE,
    GNSS_X,
    GNSS_Y,
    HEADING,
    RANGE_OFFSET,
    RANGE_SCALE,
    X,
    Y,
)
from wheelbase.baselines.poles.settings import Antenna
from wheelbase.baselines.poles.tracking import mahalanobis
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints, dtype_of
from wheelbase.sensors.stereo import PoleSensor
from wheelbase.world.geometry import rotate, wrap

ALONG, ACROSS = range(2)  # the ray from the sensor to a pole
MOST_COLUMNS = 9
_NEAREST = 0.1  # [m]; closer to the sensor than this, a bearing means nothing


class Sighting:
    """A detection as the sensor made it."""

    range: float
    bearing: float
    edge: float  # 0 straight ahead, and 1 at the edge of the view
    variances: Annotated[Floats, 2]  # along the ray and across it [m^2]
    width: float
    # An object that is detected many times is still one object. So these say how much it counts
    # for a pose that this sighting matches a pole, and against one that it does not.
    credit: float
    blame: float
    again: bool  # whether the object was detected before


class Residual:
    """A measurement less its prediction, in two parts, with the states that it depends on."""

    value: Annotated[Floats, 2]
    variances: Annotated[Floats, 2]  # of the measurement alone
    count: int
    columns: Annotated[Ints, MOST_COLUMNS]
    jacobian: Annotated[Floats, 2, MOST_COLUMNS]  # of the prediction
    spread: Annotated[Floats, 2, 2]  # of the value, once `weigh` has been called


def sightings_of(poles: Floats, sensor: PoleSensor) -> Any:
    """Records for rows of x, y and width in the vehicle frame."""
    sightings = np.zeros(len(poles), dtype_of(Sighting))
    ahead = poles[:, 0] - sensor.x
    ranges = np.maximum(np.hypot(ahead, poles[:, 1]), _NEAREST)
    sightings["range"] = ranges
    sightings["bearing"] = np.arctan2(poles[:, 1], ahead)
    sightings["edge"] = np.minimum((1.0 - ahead / ranges) / (1.0 - sensor.cos_half_angle), 1.0)
    along = sensor.range_deviation + sensor.range_growth * ranges**2
    across = sensor.bearing_deviation * ranges + 0.1 * sensor.range_deviation
    sightings["variances"][:, ALONG] = np.minimum(along, 0.2 * ranges + sensor.range_deviation) ** 2
    sightings["variances"][:, ACROSS] = across**2
    sightings["width"] = poles[:, 2]
    sightings["credit"] = sightings["blame"] = 1.0
    return sightings


@kernel
def range_factor(state: Floats, sighting: Sighting) -> float:
    return float(1.0 + state[RANGE_SCALE] + state[EDGE_SCALE] * sighting.edge)


@kernel
def calibrated(state: Floats, sighting: Sighting, mount: float) -> tuple[float, float]:
    """Where a sighting is in the vehicle frame, for a sensor `mount` ahead of the rear axle."""
    distance = (sighting.range - state[RANGE_OFFSET]) / range_factor(state, sighting)
    bearing = sighting.bearing - state[BEARING_OFFSET]
    return mount + distance * math.cos(bearing), distance * math.sin(bearing)


@kernel
def placed(state: Floats, sighting: Sighting, mount: float) -> tuple[float, float]:
    """Where a sighting is on the map."""
    ahead, left = calibrated(state, sighting, mount)
    dx, dy = rotate(ahead, left, math.cos(state[HEADING]), math.sin(state[HEADING]))
    return state[X] + dx, state[Y] + dy


@kernel
def depends(residual: Residual, column: int, first: float, second: float) -> None:
    """Note the derivatives of the prediction's two parts by one more state."""
    residual.columns[residual.count] = column
    residual.jacobian[0, residual.count] = first
    residual.jacobian[1, residual.count] = second
    residual.count += 1


@kernel
def compare_sighting(
    residual: Residual, state: Floats, sighting: Sighting, mount: float, x: float, y: float
) -> None:
    """The residual in metres, along the ray and across it, if a sighting is of a pole at x, y."""
    cos, sin = math.cos(state[HEADING]), math.sin(state[HEADING])
    dx = x - state[X] - mount * cos
    dy = y - state[Y] - mount * sin
    distance = max(math.sqrt(dx * dx + dy * dy), _NEAREST)
    bearing = math.atan2(dy, dx) - state[HEADING] + state[BEARING_OFFSET]
    factor = range_factor(state, sighting)
    residual.value[ALONG] = sighting.range - factor * distance - state[RANGE_OFFSET]
    residual.value[ACROSS] = sighting.range * wrap(sighting.bearing - bearing)
    residual.variances[ALONG] = sighting.variances[ALONG]
    residual.variances[ACROSS] = sighting.variances[ACROSS]

    along = factor / distance
    across = sighting.range / distance**2
    ahead, left = rotate(dx, dy, cos, -sin)
    residual.count = 0
    depends(residual, X, -along * dx, across * dy)
    depends(residual, Y, -along * dy, -across * dx)
    depends(residual, HEADING, -along * mount * left, -sighting.range - across * mount * ahead)
    depends(residual, RANGE_SCALE, distance, 0.0)
    depends(residual, RANGE_OFFSET, 1.0, 0.0)
    depends(residual, EDGE_SCALE, distance * sighting.edge, 0.0)
    depends(residual, BEARING_OFFSET, 0.0, sighting.range)


@kernel
def depends_on_pole(residual: Residual, column: int) -> None:
    """For a pole whose x is a state too. Moving it is like moving the vehicle the other way."""
    depends(residual, column, -residual.jacobian[0, X], -residual.jacobian[1, X])
    depends(residual, column + 1, -residual.jacobian[0, Y], -residual.jacobian[1, Y])


@kernel
def compare_fix(residual: Residual, state: Floats, antenna: Antenna, x: float, y: float) -> None:
    dx, dy = rotate(antenna.x, antenna.y, math.cos(state[HEADING]), math.sin(state[HEADING]))
    residual.value[X] = x - state[X] - dx - state[GNSS_X]
    residual.value[Y] = y - state[Y] - dy - state[GNSS_Y]
    residual.count = 0
    depends(residual, X, 1.0, 0.0)
    depends(residual, Y, 0.0, 1.0)
    depends(residual, HEADING, -dy, dx)
    depends(residual, GNSS_X, 1.0, 0.0)
    depends(residual, GNSS_Y, 0.0, 1.0)


@kernel
def weigh(residual: Residual, covariance: Floats) -> tuple[float, float]:
    """The residual's squared Mahalanobis distance, and the log of its density."""
    xx, xy, yy = residual.variances[0], 0.0, residual.variances[1]
    for one in range(residual.count):
        first = second = 0.0
        for other in range(residual.count):
            entry = covariance[residual.columns[one], residual.columns[other]]
            first += entry * residual.jacobian[0, other]
            second += entry * residual.jacobian[1, other]
        xx += residual.jacobian[0, one] * first
        xy += residual.jacobian[0, one] * second
        yy += residual.jacobian[1, one] * second
    residual.spread[0, 0] = xx
    residual.spread[0, 1] = residual.spread[1, 0] = xy
    residual.spread[1, 1] = yy
    distance = mahalanobis(residual.value[0], residual.value[1], xx, xy, yy)
    return distance, -0.5 * (distance + math.log(xx * yy - xy * xy)) - math.log(math.tau)


@kernel
def update(state: Floats, covariance: Floats, residual: Residual, gains: Floats) -> None:
    """The Kalman update by a residual that has been weighed. `gains` is two rows to work in.

    The parts are made independent by the spread's Cholesky factor, so that the covariance loses two
    outer products and stays symmetric.
    """
    first_deviation = math.sqrt(residual.spread[0, 0])
    shared = residual.spread[0, 1] / first_deviation
    second_deviation = math.sqrt(residual.spread[1, 1] - shared * shared)
    first_value = residual.value[0] / first_deviation
    second_value = (residual.value[1] - shared * first_value) / second_deviation
    for row in range(len(state)):
        first = second = 0.0
        for index in range(residual.count):
            entry = covariance[residual.columns[index], row]
            first += entry * residual.jacobian[0, index]
            second += entry * residual.jacobian[1, index]
        gains[0, row] = first / first_deviation
        gains[1, row] = (second - shared * gains[0, row]) / second_deviation
        state[row] += gains[0, row] * first_value + gains[1, row] * second_value
    for row in range(len(state)):
        first, second = gains[0, row], gains[1, row]
        for column in range(len(state)):
            covariance[row, column] -= first * gains[0, column] + second * gains[1, column]
