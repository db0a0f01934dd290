"""The true world at one instant, as plain shapes: for drawing, and for users' own analysis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from shapely import LineString, Polygon, get_coordinates

from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Box, Pose, corners, to_world
from wheelbase.world.vehicle import Motion, Vehicle

Kind = Literal["car", "barrier", "curb", "wall", "rail"]


@dataclass(frozen=True)
class Body:
    """Something solid. A car's footprint runs anticlockwise from its front left corner."""

    footprint: Polygon
    height: float
    kind: Kind
    identity: int = 0

    @classmethod
    def of(cls, box: Box, kind: Kind, identity: int = 0) -> "Body":
        """The body that fills a kernel's box."""
        outline = (
            Polygon(corners(box))
            if box.half_width
            else LineString(corners(box)[:2]).buffer(1e-4, 1)
        )
        return cls(outline, float(box.height), kind, identity)


@dataclass(frozen=True)
class Car:
    """Another vehicle: the middle of its body [m], its heading [rad] and its speed [m/s]."""

    x: float
    y: float
    heading: float
    speed: float
    lane: int  # that its middle is in: 0 is the rightmost, and -1 is none, as when it is parked
    length: float
    width: float
    identity: int  # the same all through an episode

    @classmethod
    def of(cls, box: Box, identity: int, speed: float = 0.0, lane: int = -1) -> "Car":
        """The car that fills a kernel's box."""
        return cls(
            x=float(box.x),
            y=float(box.y),
            heading=math.atan2(box.sin, box.cos),
            speed=float(speed),
            lane=int(lane),
            length=2.0 * float(box.half_length),
            width=2.0 * float(box.half_width),
            identity=int(identity),
        )


@dataclass(frozen=True)
class Marking:
    """Paint on the road. `dash` is the length of a dash and of the gap after it, if it has any."""

    line: LineString
    width: float
    dash: tuple[float, float] | None = None

    def strokes(self, within: Polygon) -> list[Floats]:
        """The points of the line, or of each of its dashes that starts within an area."""
        if self.dash is None:
            return [np.array(self.line.coords)]
        starts = np.arange(0.0, self.line.length, sum(self.dash))
        starts = starts[within.contains(self.line.interpolate(starts))]
        ends = self.line.interpolate(np.add.outer(starts, (0.0, self.dash[0])))
        return list(get_coordinates(ends).reshape(-1, 2, 2))


@dataclass(frozen=True)
class Beam:
    """A sonar's cone, as long as its latest reading."""

    origin: tuple[float, float, float]
    yaw: float
    pitch: float
    half_angle: float
    reading: float
    echo: bool


@dataclass(frozen=True)
class Scene:
    """The true world at one instant, as `env.unwrapped.scene()` gives it. Agents never get it."""

    time: float  # [s] since the episode began
    vehicle: Vehicle
    pose: Pose  # x, y and heading of the ego's rear axle
    speed: float
    steering: float
    ego: Polygon  # the outline of the vehicle that the agent drives
    bodies: Sequence[Body]
    roads: Sequence[Polygon]
    view_width: float  # [m] of the world that a picture should span
    view_aspect: float = 0.25  # its height over its width
    view_heading: float = 0.0  # the direction that should point to the right in it
    view_centre: tuple[float, float] | None = None  # the vehicle, if unset
    markings: Sequence[Marking] = ()
    beams: Sequence[Beam] = ()
    poles: Floats = field(default_factory=lambda: np.empty((0, 3)))  # landmarks: x, y, width
    reported: Pose | None = None  # where the vehicle is believed to be
    status: Mapping[str, str] = field(default_factory=dict)
    cars: Sequence[Car] = ()  # all but the ego, by identity; each is among the bodies too

    @classmethod
    def of(cls, time: float, vehicle: Vehicle, motion: Motion, **rest: Any) -> "Scene":
        """The Scene around an ego whose `motion` is `state.ego`. `rest` are the other fields."""
        pose = (float(motion.x), float(motion.y), float(motion.heading))
        speed, steering = float(motion.speed), float(motion.steering)
        return cls(float(time), vehicle, pose, speed, steering, vehicle.outline(pose), **rest)

    @property
    def obstacles(self) -> list[Polygon]:
        """The footprint of everything that the ego must not touch."""
        return [body.footprint for body in self.bodies]


@dataclass(frozen=True)
class Shape:
    """Points [m] that an agent wants drawn, as a filled polygon, a line, dots or rings."""

    kind: Literal["polygon", "line", "dots", "rings"]
    points: Floats
    colour: tuple[int, int, int]
    frame: Literal["vehicle", "world"] = "vehicle"

    def world_points(self, pose: Pose) -> Floats:
        return to_world(self.points, pose) if self.frame == "vehicle" else self.points


@dataclass(frozen=True)
class Overlay:
    """What an agent shows of its thinking: rows for the status panel, and shapes."""

    labels: Mapping[str, str] = field(default_factory=dict)
    shapes: Sequence[Shape] = ()
