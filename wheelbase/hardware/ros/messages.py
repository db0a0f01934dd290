"""What ROS's sensor messages mean. They are only read here, so nothing needs `rclpy`."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wheelbase.errors import InputError
from wheelbase.hardware.drivers.base import Gyro, Position
from wheelbase.hardware.scans import Scan

_CLOCK_MEMORY = 3.0  # [s]
_STALE = 0.25  # [s] by which a message may be later than the quickest of its topic
_BIAS_TIME = 10.0  # [s] of standing, over which a gyro's bias is averaged
_LARGEST_BIAS = 0.05  # [rad/s]; more than that, at a standstill, is someone turning the robot
# By encoding: the bytes of a pixel, and which of them are red, green and blue.
_CHANNELS = {
    "rgb8": (3, [0, 1, 2]),
    "bgr8": (3, [2, 1, 0]),
    "rgba8": (4, [0, 1, 2]),
    "bgra8": (4, [2, 1, 0]),
    "mono8": (1, [0, 0, 0]),
}
_YUV = {"yuv422": "UYVY", "uyvy": "UYVY", "yuv422_yuy2": "YUY2", "yuyv": "YUY2"}


def stamp_of(message: Any) -> float:
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)


class Clock:
    """Puts one topic's stamps on this computer's clock, however the robot's is set."""

    def __init__(self) -> None:
        self._delays: deque[tuple[float, float]] = deque()  # when, and the arrival less the stamp
        self._stamp = 0.0

    def time_of(self, message: Any, now: float) -> float | None:
        """None for a message that tells nothing of the present: a repeat, or one long held up."""
        stamp, previous = stamp_of(message), self._stamp
        if not stamp:
            return now
        self._stamp = stamp
        if stamp == previous:
            return None
        # Only a delay that is less than all later ones can become the least of the recent.
        while self._delays and self._delays[-1][1] >= now - stamp:
            self._delays.pop()
        self._delays.append((now, now - stamp))
        while self._delays[0][0] < now - _CLOCK_MEMORY:
            self._delays.popleft()
        time = stamp + self._delays[0][1]
        return time if now - time < _STALE else None


class Travel:
    """The signed distance and the turn that a series of Odometry poses amounts to."""

    def __init__(self, fastest: float) -> None:
        self._fastest = fastest
        self._last: tuple[float, float, float, float] | None = None  # x, y, heading and time
        self._jumped = False
        self.distance = self.turn = 0.0
        self.moved_at = -math.inf

    def add(self, message: Any, time: float) -> bool:
        """Whether it was a reading."""
        place, q = message.pose.pose.position, message.pose.pose.orientation
        heading = math.atan2(2.0 * (q.w * q.z + q.x * q.y), q.w**2 + q.x**2 - q.y**2 - q.z**2)
        if not math.isfinite(place.x + place.y + heading):
            return False
        last, self._last = self._last, (place.x, place.y, heading, time)
        if last is None:
            return True
        dx, dy = place.x - last[0], place.y - last[1]
        turned = math.remainder(heading - last[2], math.tau)
        course = last[2] + 0.5 * turned
        rolled = (dx * math.cos(course) + dy * math.sin(course)) / np.sinc(turned / math.tau)
        # One jump is a reset of the odometry. A second is a runaway, which the guard must see.
        span = abs(time - last[3]) + 0.05
        jumped = math.hypot(dx, dy) > self._fastest * span or abs(turned) > 10.0 * span
        first_jump, self._jumped = jumped and not self._jumped, jumped
        if first_jump:
            return False
        self.distance += float(rolled)
        self.turn += turned
        if abs(rolled) > 1e-5 or abs(turned) > 1e-4:
            self.moved_at = time
        return True


class Heading:
    """The turn by a gyro. Its bias is learned, and its drift held, while the wheels stand."""

    def __init__(self, gain: float) -> None:
        self._gain = gain
        self._bias = 0.0
        self.rested = 0.0  # [s] that the bias is the mean of
        self._turn = self._rate = 0.0
        self._time: float | None = None

    def add(self, message: Any, time: float, standing: bool) -> bool:
        """Whether it was a reading."""
        reading = self._gain * message.angular_velocity.z
        if not math.isfinite(reading) or message.angular_velocity_covariance[0] < 0.0:
            return False  # -1 there marks an IMU without a gyro
        elapsed = 0.0 if self._time is None else max(time - self._time, 0.0)
        rate = reading - self._bias
        if standing and abs(rate) < _LARGEST_BIAS:
            self.rested = min(self.rested + elapsed, _BIAS_TIME)
            if elapsed:
                self._bias += rate * min(elapsed / self.rested, 1.0)
            rate = 0.0
        self._turn += 0.5 * (self._rate + rate) * elapsed
        self._rate, self._time = rate, time
        return True

    def latest(self, now: float) -> Gyro:
        return Gyro(self._turn, self._rate, now - (self._time or now))


def scan_of(message: Any, age: float) -> Scan | None:
    """Plus infinity is no return, minus infinity is too near to measure, and NaN is a bad one."""
    ranges = np.array(message.ranges, float)
    if len(ranges) < 2 or np.isnan(ranges).all() or not abs(message.angle_increment) > 0.0:
        return None
    nearest, reach = float(message.range_min), float(message.range_max)
    if not 0.0 <= nearest < reach:
        raise InputError(f"A LaserScan's range_min and range_max are {nearest:g} and {reach:g}.")
    too_near = ranges == -math.inf
    ranges[(ranges < nearest) | (ranges == 0.0)] = math.nan
    ranges[too_near] = nearest
    ranges[ranges >= reach] = math.inf
    age += 0.5 * abs(message.time_increment) * len(ranges)
    return Scan(ranges, message.angle_min, message.angle_increment, nearest, min(reach, 1e3), age)


def range_of(message: Any) -> float:
    """Infinite for no echo, zero for one that is too near to measure, and NaN for a bad one."""
    reading = float(message.range)
    if reading >= message.max_range > 0.0:
        return math.inf
    return 0.0 if reading < message.min_range else reading


def position_of(message: Any, time: float) -> Position:
    if message.status.status < 0:
        return Position(time, math.nan, math.nan, math.nan)
    return Position(stamp_of(message) or time, message.latitude, message.longitude, math.nan)


def picture_of(message: Any) -> NDArray[np.uint8]:
    """Rows of RGB pixels."""
    encoding, height, width = message.encoding.lower(), message.height, message.width
    if encoding not in _CHANNELS and encoding not in _YUV:
        known = ", ".join([*_CHANNELS, *_YUV])
        raise InputError(f"An Image is encoded as {encoding!r}, and not as one of {known}.")
    depth, colours = _CHANNELS.get(encoding, (2, []))
    data = np.frombuffer(message.data, np.uint8)
    if not (height and width) or message.step < width * depth or len(data) != height * message.step:
        raise InputError(f"An Image of {width} x {height} in {encoding} has {len(data)} bytes.")
    pixels = data.reshape(height, message.step)[:, : width * depth].reshape(height, width, depth)
    if colours:
        return pixels[..., colours]
    import cv2

    conversion = getattr(cv2, f"COLOR_YUV2RGB_{_YUV[encoding]}")
    return np.asarray(cv2.cvtColor(np.ascontiguousarray(pixels), conversion), np.uint8)
