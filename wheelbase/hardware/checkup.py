"""Testing a robot's link and sensors without moving it."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

from wheelbase.envs.task import build_task
from wheelbase.formats.settings import read_settings
from wheelbase.hardware.drivers.base import LinkError
from wheelbase.hardware.link import Link
from wheelbase.hardware.robot import Robot
from wheelbase.hardware.sources import MeasuredCamera, MeasuredGnss


def check_robot(path: Path, port: str | None) -> Iterator[str]:
    """A line for each thing that works. The first that does not raises."""
    robot = read_settings(path, Robot)
    with contextlib.closing(Link(robot, port or robot.port, armed=False)) as link:
        link.await_telemetry()
        cycles = link.cycles
        time.sleep(1.0)
        link.await_telemetry()
        yield f"{robot.protocol} on {link.url}: about {link.cycles - cycles} cycles a second"
        yield f"odometry: {link.odometry()[1]:z.3f} m/s"
        for channel, threshold in robot.sonar.thresholds.items():
            reading = link.sonar[channel][0]
            yield f"sonar {channel}: {reading:.2f} m" + ", under its threshold" * (
                reading < threshold
            )
    if robot.camera.source == "measured":
        briefing = build_task("Highway", {"observation": "camera"}).briefing
        with contextlib.closing(MeasuredCamera(robot.camera, path.parent, briefing, 1.0)) as camera:
            yield f"camera: mean brightness {camera.read()[0]['image'].mean():.0f} of 255"
    if robot.gnss.source == "measured":
        briefing = build_task("Localization", {}).briefing
        with contextlib.closing(MeasuredGnss(robot.gnss, briefing, 1.0)) as gnss:
            time.sleep(2.2)
            if not (values := gnss.read()[0])["new_fix"]:
                raise LinkError(f"The GNSS receiver on {robot.gnss.port} gave no fix in 2 s.")
            yield f"gnss: a fix with HDOP {values['hdop']:g}"
