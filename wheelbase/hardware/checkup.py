"""Testing a robot's link and sensors without moving it."""

import contextlib
import math
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from wheelbase.hardware.cameras import Feed
from wheelbase.hardware.link import Link
from wheelbase.hardware.ports import LinkError
from wheelbase.hardware.receivers import Receiver

_GNSS_PATIENCE = 2.5  # [s]


def live_readings(link: Link) -> str:
    """One line of what the robot reports just now."""
    latest, speed, _ = link.guard.odometer.rates()
    parts = [f"{speed:+z.2f} m/s"]
    if link.guard.two_wheels:
        parts.append("left {:+z.3f} m, right {:+z.3f} m".format(*link.wheels))
    else:
        parts.append(f"{latest.distance:+z.3f} m")
    if link.guard.odometer.measures_turn:
        parts.append(f"heading {math.degrees(latest.turn):+z.1f} deg")
    if link.sonar:
        parts.append(" ".join(f"{c}:{_metres(link.sonar[c][0])}" for c in sorted(link.sonar)))
    if nearest := _nearest_return(link):
        parts.append(f"lidar {nearest}")
    return " | ".join(parts)


def watch_readings(link: Link, seconds: float, interval: float) -> Iterator[str]:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        time.sleep(interval)
        link.check()
        if link.guard.readings["odometry"]:
            yield live_readings(link)


def report(link: Link, folder: Path) -> Iterator[str]:
    """A line for each thing that works. Then the first that does not raises."""
    robot, failure = link.robot, None
    start, cycles = time.monotonic(), link.cycles
    time.sleep(0.5)
    rate = (link.cycles - cycles) / (time.monotonic() - start)
    try:
        link.await_telemetry()
    except LinkError as error:
        failure = error
    yield f"{robot.protocol} on {link.url}: about {rate:.0f} cycles a second"
    if link.guard.readings["odometry"]:
        yield f"odometry: {link.guard.odometer.rates()[1]:z.3f} m/s"
    yield from _sonar_lines(link)
    if nearest := _nearest_return(link):
        yield f"lidar: {nearest}"
    if link.guard.readings["imu"]:
        yield f"imu: {link.guard.odometer.rates()[2]:z.3f} rad/s"
    if failure:
        raise failure
    if robot.camera.source == "measured":
        with contextlib.closing(Feed(link, folder)) as feed:
            picture, _ = feed.latest()
        height, width, _ = picture.shape
        yield f"camera: {width} x {height}, mean brightness {picture.mean():.0f} of 255"
    if robot.gnss.source == "measured":
        yield _gnss_line(link)


def _sonar_lines(link: Link) -> Iterator[str]:
    sonar, heard = link.robot.sonar, link.sonar
    for channel, threshold in sorted(sonar.thresholds.items()):
        if channel in link.guard.dead_sonars:
            state = "dead"
        elif channel not in heard:
            state = "not heard"
        else:
            reading = heard[channel][0]
            state = f"{reading:.2f} m" if reading < math.inf else "no echo"
            if reading < threshold:
                state += ", under its threshold"
        if channel in sonar.bearings:
            state += f" (faces {math.degrees(sonar.bearings[channel]):.0f} deg)"
        yield f"sonar {channel}: {state}"
    if others := sorted(heard.keys() - sonar.thresholds.keys()):
        listed = " ".join(f"{channel}:{_metres(heard[channel][0])}" for channel in others)
        yield f"ids that are heard, and not used: {listed}"


def _gnss_line(link: Link) -> str:
    with contextlib.closing(Receiver(link)) as receiver:
        deadline = time.monotonic() + _GNSS_PATIENCE
        while time.monotonic() < deadline:
            if fixes := receiver.take():
                fix = fixes[-1]
                hdop = "" if math.isnan(fix.hdop) else f", with HDOP {fix.hdop:g}"
                return f"gnss: a fix at {fix.lat:.6f}, {fix.lon:.6f}{hdop}"
            time.sleep(0.1)
    raise LinkError(f"The GNSS receiver gave no fix in {_GNSS_PATIENCE:g} s.")


def _nearest_return(link: Link) -> str:
    scan = link.guard.lidar.scan if link.guard.lidar else None
    if scan is None:
        return ""
    if not np.isfinite(scan.ranges).any():
        return "no return"
    beam = np.nanargmin(scan.ranges)
    bearing = math.remainder(scan.angles[beam] + link.robot.lidar.yaw, math.tau)
    return f"nearest {scan.ranges[beam]:.2f} m at {math.degrees(bearing):+z.0f} deg"


def _metres(reading: float) -> str:
    return f"{reading:.2f}" if reading < math.inf else "-"
