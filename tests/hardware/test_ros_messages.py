"""What ROS's messages mean, on plain objects with the same fields. tests/ros has real ones."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from wheelbase.errors import InputError
from wheelbase.hardware.ros import messages


def stamped(seconds, **fields):
    stamp = Fields(sec=int(seconds), nanosec=round(seconds % 1.0 * 1e9))
    return Fields(header=Fields(stamp=stamp), **fields)


def odometry(x, y, heading):
    turn = dict(zip("xyzw", Rotation.from_euler("z", heading).as_quat(), strict=True))
    return Fields(pose=Fields(pose=Fields(position=Fields(x=x, y=y), orientation=Fields(**turn))))


def gyro(rate):
    return Fields(angular_velocity=Fields(z=rate), angular_velocity_covariance=[0.0] * 9)


@given(st.floats(-1.0, 1.0), st.floats(0.1, 2.0), st.floats(-math.pi, math.pi))
def test_poses_on_a_circle_give_its_length_and_its_turn(speed, turn_rate, start):
    travel, radius = messages.Travel(fastest=3.0), speed / turn_rate
    for time in np.linspace(0.0, 8.0, 81):
        heading = start + turn_rate * time
        place = 5.0 + radius * math.sin(heading), -radius * math.cos(heading)
        assert travel.add(odometry(*place, heading), time)
    assert (travel.distance, travel.turn) == pytest.approx((8.0 * speed, 8.0 * turn_rate), abs=1e-9)


def test_a_reset_of_the_odometry_is_skipped_but_a_runaway_is_not():
    reset, runaway = messages.Travel(fastest=0.5), messages.Travel(fastest=0.5)
    for step, x in enumerate([7.0, 7.01, 0.0, 0.01, math.nan]):
        reset.add(odometry(x, 0.0, 0.0), 0.05 * step)
        runaway.add(odometry(0.2 * step, 0.0, 0.0), 0.05 * step)
    assert (reset.distance, runaway.distance) == pytest.approx((0.02, 0.6))


def test_a_gyros_bias_is_learned_at_rest():
    heading = messages.Heading(gain=math.radians(1))
    for step in range(600):
        moving = step >= 100
        heading.add(gyro(1.5 + 9.0 * moving), 0.02 * step, standing=not moving)
    assert math.degrees(heading.latest(12.0).turn) == pytest.approx(90.0, abs=0.1)


def test_stamps_need_not_share_our_clock_but_old_news_is_dropped():
    clock = messages.Clock()
    assert clock.time_of(stamped(5000.0), now=1.0) == pytest.approx(1.0)
    assert clock.time_of(stamped(5000.1), now=1.13) == pytest.approx(1.1)
    assert clock.time_of(stamped(5000.1), now=1.2) is None  # a frozen sensor
    assert clock.time_of(stamped(5000.2), now=1.6) is None  # held up on the way
    assert clock.time_of(stamped(0.0), now=1.7) == 1.7


def test_a_scans_special_values():
    fields = {"angle_min": 0.0, "angle_increment": 0.1, "time_increment": 0.01}
    ranges = [1.0, math.inf, -math.inf, math.nan, 0.0, 65.533]
    scan = messages.scan_of(Fields(ranges=ranges, range_min=0.12, range_max=3.5, **fields), 0.0)
    np.testing.assert_equal(scan.ranges, [1.0, math.inf, 0.12, math.nan, math.nan, math.inf])
    assert scan.age == pytest.approx(0.03)
    blind = Fields(ranges=[math.nan] * 5, range_min=0.12, range_max=3.5, **fields)
    assert messages.scan_of(blind, 0.0) is None


@pytest.mark.parametrize(
    ("given", "meant"),
    [(1.0, 1.0), (math.inf, math.inf), (4.0, math.inf), (-math.inf, 0.0), (math.nan, math.nan)],
)
def test_a_ranges_special_values(given, meant):
    message = Fields(range=given, min_range=0.02, max_range=4.0)
    np.testing.assert_equal(messages.range_of(message), meant)


@pytest.mark.parametrize(
    ("encoding", "pixels", "colour"),
    [
        ("rgb8", [9, 8, 7] * 2, [9, 8, 7]),
        ("bgr8", [7, 8, 9] * 2, [9, 8, 7]),
        ("bgra8", [7, 8, 9, 255] * 2, [9, 8, 7]),
        ("mono8", [5, 5], [5, 5, 5]),
        ("yuv422_yuy2", [81, 90, 81, 240], [254, 0, 0]),
        ("yuv422", [90, 81, 240, 81], [254, 0, 0]),
    ],
)
def test_an_image_with_padded_rows_becomes_rgb(encoding, pixels, colour):
    row = bytes([*pixels, 0, 0])
    message = Fields(encoding=encoding, width=2, height=3, step=len(row), data=3 * row)
    assert messages.picture_of(message) == pytest.approx(np.tile(colour, (3, 2, 1)), abs=1)


@pytest.mark.parametrize(("encoding", "words"), [("16UC1", "encoded as"), ("rgb8", "has 5 bytes")])
def test_an_image_that_cannot_be_read_is_named(encoding, words):
    with pytest.raises(InputError, match=words):
        messages.picture_of(Fields(encoding=encoding, width=2, height=1, step=6, data=bytes(5)))
