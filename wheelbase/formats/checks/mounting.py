"""Which way a sensor's axes point: the IMU's, and those of the pole detector."""

import math
from typing import Any

import numpy as np

from wheelbase.formats.checks.compare import Fit, compare_changes, compare_speeds
from wheelbase.formats.checks.direction import is_in_doubt
from wheelbase.formats.checks.review import Review
from wheelbase.formats.checks.signals import Signal, derivative, from_rates, product, shared_grid
from wheelbase.formats.units import GRAVITY

_ACCELERATIONS = ("accel_x", "accel_y", "accel_z")
_RATES = ("gyro_x", "gyro_y", "yaw_rate")
_LEVEL = math.radians(15.0)  # a tilt that a road and a steady turn may explain


def stand_imu_upright(review: Review) -> None:
    """At rest an accelerometer feels 1 g upward, which tells the axis of yaw."""
    table = review.tables["imu"]
    if "accel_z" not in table or not np.isfinite(table["accel_z"]).all():
        return
    forces = table.stack(*_ACCELERATIONS)
    mean = np.median(forces, axis=0)
    if abs(abs(mean[2]) - 1.0) < 0.1 and not table.unit("accel_z"):
        forces, mean = GRAVITY * forces, GRAVITY * mean
        text = "gravity is about 1, so the accelerations are read as g."
        review.mend("imu", text, **dict(zip(_ACCELERATIONS, forces.T, strict=True)))
    up = mean / max(math.hypot(*mean), 1e-12)
    if abs(math.hypot(*mean) / GRAVITY - 1.0) > 0.15 or up[2] > math.cos(_LEVEL):
        return
    # Gravity does not tell which way is forward. The accelerations are checked for that later.
    forward = np.eye(3)[0 if abs(up[0]) < 0.8 else 2]
    forward = forward - (forward @ up) * up
    forward /= np.linalg.norm(forward)
    columns = {"accel_x": forces @ forward, "accel_y": forces @ np.cross(up, forward)}
    if np.isfinite(rates := table.stack(*_RATES)).all():
        columns["yaw_rate"] = rates @ up
    axis = int(np.argmax(abs(up)))
    found = f"its {'xyz'[axis]} axis points {'up' if up[axis] > 0.0 else 'down'}"
    if abs(up[axis]) < math.cos(_LEVEL):
        found = f"it is tilted by {math.degrees(math.acos(up[2])):.0f}°"
    review.mend("imu", f"by gravity, {found}. It was turned upright.", **columns)


def check_accelerations(review: Review) -> None:
    """Forward, against the change of speed. To the left, against speed times yaw rate."""
    turning, speed = review.motion("imu").turning, _speed(review)
    if turning is None or speed is None:
        return
    table = review.tables["imu"]
    expected = {"accel_x": derivative(speed), "accel_y": product(speed, turning)}
    measured = {name: from_rates(table["t"], table[name]) for name in expected}
    straight = {name: compare_changes(expected[name], measured[name]) for name in expected}
    other = {"accel_x": "accel_y", "accel_y": "accel_x"}
    crossed = {name: compare_changes(expected[name], measured[other[name]]) for name in expected}
    is_crossed = _evidence(crossed) > _evidence(straight) + 0.3
    fits = crossed if is_crossed else straight
    factors = {name: _factor(fit) for name, fit in fits.items()}
    if not any(factors.values()):
        review.report("unchecked", "imu", "no other stream bears out the accelerations.")
        return
    if is_in_doubt(review) and any(factor and factor < 0.0 for factor in factors.values()):
        text = "the accelerations do not fit a drive in reverse. They were left as they are, "
        review.report("note", "imu", text + "since it may be the speed that has the wrong sign.")
        return
    size = max(abs(factor or 0.0) for factor in factors.values())
    columns, changes = {}, []
    for name in expected:
        source, factor = other[name] if is_crossed else name, factors[name] or size
        columns[name] = factor * table[source]
        if (source, factor) != (name, 1.0):
            in_g = " in g" if size == GRAVITY else ""
            changes.append(f"{name} is read as {'-' if factor < 0.0 else ''}{source}{in_g}")
    if changes:
        review.mend("imu", f"by the vehicle's motion, {' and '.join(changes)}.", **columns)
    else:
        names = " and ".join(name for name, factor in factors.items() if factor)
        review.report("agrees", "imu", f"the vehicle's motion bears out {names}.")


def check_detector(review: Review) -> None:
    """Poles must pass from ahead to behind while the vehicle drives forward."""
    velocity = review.motion("poles").velocity
    for stream, speed in review.speeds(("odometry", "gnss", "truth")):
        if velocity is None or len(grid := shared_grid(velocity, speed)) < 30:
            continue
        seen, driven = velocity.sample(grid, 2.0), speed.sample(grid, 2.0)
        known = np.isfinite(seen + driven)
        seen, driven = seen[known], driven[known]
        name = review.short_name(stream)
        travel = abs(driven).sum() * (grid[1] - grid[0])
        if travel > 20.0 and abs(seen).sum() < 0.02 * abs(driven).sum() and not _is_fast(driven):
            text = f"the detections stand still while {name} moves. They must be in the "
            review.report("refused", "poles", text + "vehicle's frame, not the map's.", stream)
        elif _is_the_same_travel(compare_speeds(speed, velocity), seen * driven):
            is_signed = stream == "odometry" and driven.sum() > 0.0
            _judge_travel(review, complex(np.sum(seen * driven)), is_signed)
        return


def _is_the_same_travel(fit: Fit, steps: Any) -> bool:
    """Few poles that are matched amiss also seem to move, but not steadily one way."""
    is_steady = abs(steps.sum()) > 0.9 * abs(steps).sum()
    is_long = np.count_nonzero(abs(steps) > 0.1 * abs(steps).max(initial=0.0)) >= 50
    return bool(fit.is_clear and 0.7 < fit.ratio < 1.4 and is_steady and is_long)


def _judge_travel(review: Review, travel: complex, is_signed: bool) -> None:
    """`travel` is the way that the vehicle goes in the frame of the detections."""
    x, y = (review.heading("poles", axis) for axis in "xy")
    if abs(travel.imag) > 2.0 * abs(travel.real):
        cure = f"={y} --column poles.y=-{x}" if travel.imag > 0.0 else f"=-{y} --column poles.y={x}"
        fault = "along y"
    elif is_signed and travel.real < -2.0 * abs(travel.imag):
        cure, fault = f"=-{x} --column poles.y=-{y}", "against x"
    else:
        return
    text = f"by the detections, the vehicle travels {fault}. x must point forward and y left. "
    review.report(
        "refused", "poles", f"{text}If the sensor is turned, give --column poles.x{cure}."
    )


def _is_fast(speeds: Any) -> bool:
    """Too fast to be in m/s, so that it is this speed which has the wrong unit."""
    return bool(np.median(abs(speeds)) > 40.0)


def _speed(review: Review) -> Signal | None:
    """In the log's metres, with a sign if any stream has one."""
    circumference = review.options.circumference
    for stream, speed in review.speeds(("odometry", "wheels", "gnss", "truth")):
        if stream != "wheels":
            return speed
        if circumference is not None:
            return speed.then(lambda revolutions: revolutions * circumference / review.scale)
    return None


def _factor(fit: Fit) -> float | None:
    """What turns a column into m/s^2, if the fit tells."""
    for size in (1.0, GRAVITY):
        if fit.is_clear and 0.5 < abs(fit.ratio) * size < 2.0:
            return math.copysign(size, fit.ratio)
    return None


def _evidence(fits: dict[str, Fit]) -> float:
    return sum(fit.explained for fit in fits.values() if _factor(fit))
