"""The papers' kinematic car, behind actuators with lag, limits and latency."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from shapely import Polygon

from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats
from wheelbase.world.geometry import Box, Pose, along_arc, clip, cos_sin, place_box, to_world

MAX_LATENCY = 1.0  # [s]
_QUEUE = 32  # commands in flight
LONGEST_DELAY = _QUEUE - 2  # [substeps]


@dataclass(frozen=True)
class Vehicle:
    """Geometry [m], limits [SI, radians] and the time constants of the actuators [s]."""

    wheelbase: float
    front_overhang: float
    rear_overhang: float
    width: float
    height: float
    max_speed: float
    max_acceleration: float
    max_braking: float
    max_steering: float
    max_steering_rate: float
    speed_lag: float
    steering_lag: float

    @property
    def length(self) -> float:
        return self.rear_overhang + self.wheelbase + self.front_overhang

    @property
    def front(self) -> float:
        """From the rear axle to the front bumper."""
        return self.wheelbase + self.front_overhang

    @property
    def centre(self) -> float:
        """From the rear axle to the middle of the body."""
        return 0.5 * (self.front - self.rear_overhang)

    @property
    def turning_radius(self) -> float:
        """Of the rear axle, at full lock."""
        return self.wheelbase / math.tan(self.max_steering)

    def outline(self, pose: Pose) -> Polygon:
        ends, side = (self.front, -self.rear_overhang), 0.5 * self.width
        corners = [(ends[0], side), (ends[1], side), (ends[1], -side), (ends[0], -side)]
        return Polygon(to_world(np.array(corners), pose))


def front_swing(vehicle: Vehicle, intrusion: float) -> float:
    """How far ahead of its rear axle a parked vehicle needs room, to turn out at full lock.

    `intrusion` is how far the thing ahead sticks out beyond the vehicle's curb side.
    """
    outer = vehicle.turning_radius + 0.5 * vehicle.width
    return math.sqrt(outer**2 + vehicle.front**2 - max(outer - intrusion, 0.0) ** 2)


VEHICLES = {
    "car": Vehicle(
        wheelbase=2.7,
        front_overhang=0.9,
        rear_overhang=0.9,
        width=1.8,
        height=1.45,
        max_speed=40.0,
        max_acceleration=2.5,
        max_braking=8.0,
        max_steering=math.radians(35),
        max_steering_rate=math.radians(35),
        speed_lag=0.25,
        steering_lag=0.1,
    ),
    # A small electric car, the size of the ABV paper's Citroen C1.
    "city": Vehicle(
        wheelbase=2.34,
        front_overhang=0.62,
        rear_overhang=0.48,
        width=1.63,
        height=1.47,
        max_speed=26.0,
        max_acceleration=2.0,
        max_braking=7.5,
        max_steering=math.radians(35),
        max_steering_rate=math.radians(30),
        speed_lag=0.2,
        steering_lag=0.1,
    ),
    # A laboratory robot the size of an ATRV-Jr, steered as a car with a virtual wheelbase.
    "robot": Vehicle(
        wheelbase=0.5,
        front_overhang=0.14,
        rear_overhang=0.14,
        width=0.62,
        height=0.55,
        max_speed=1.0,
        max_acceleration=0.6,
        max_braking=1.2,
        max_steering=math.radians(35),
        max_steering_rate=math.radians(90),
        speed_lag=0.15,
        steering_lag=0.08,
    ),
}


class Motion:
    """The rear axle's pose, the front axle's speed, and the angle of the front wheels."""

    x: float
    y: float
    heading: float
    speed: float
    steering: float
    odometer: float  # signed distance rolled by the rear axle


class Command:
    """The speed and steering asked for now, and those still on their way to the actuators."""

    speed: float
    steering: float
    sent: int
    in_flight: Annotated[Floats, _QUEUE, 2]


class Actuators:
    """How a vehicle answers its commands, in one episode."""

    substep: float
    latency: float
    speed_response: float  # the share of a step input that it follows in a substep
    steering_response: float


@kernel
def response(duration: float, lag: float) -> float:
    """The share of a step input that a first-order lag has followed after `duration`."""
    return -math.expm1(-duration / lag) if lag else 1.0


@kernel
def roll(
    x: float, y: float, heading: float, distance: float, steering: float, wheelbase: float
) -> tuple[float, float, float]:
    """The rear axle's pose once the front axle has rolled `distance`. SEVA3D eq. 6, HANS eq. 2."""
    cos, sin = cos_sin(steering)
    return along_arc(x, y, heading, distance * cos, distance * sin / wheelbase)


@kernel
def hold_course(motion: Motion, command: Command, actuators: Actuators) -> None:
    """Fill the command queue as if the present speed and steering had always been asked for."""
    command.speed, command.steering = motion.speed, motion.steering
    command.sent = int(actuators.latency / actuators.substep) + 1
    for slot in range(command.sent):
        command.in_flight[slot, 0] = motion.speed
        command.in_flight[slot, 1] = motion.steering


@kernel
def _delayed(command: Command, delay: float) -> tuple[float, float]:
    """Queue the command, and give the mean of those that arrive now, `delay` substeps late."""
    queue = command.in_flight
    queue[command.sent % _QUEUE, 0] = command.speed
    queue[command.sent % _QUEUE, 1] = command.steering
    newer = (command.sent - int(delay)) % _QUEUE
    older, share = (newer - 1) % _QUEUE, delay - int(delay)
    command.sent += 1
    return (
        queue[newer, 0] + share * (queue[older, 0] - queue[newer, 0]),
        queue[newer, 1] + share * (queue[older, 1] - queue[newer, 1]),
    )


@kernel
def drive(motion: Motion, command: Command, vehicle: Vehicle, actuators: Actuators) -> None:
    """Move for one substep, on the arc of the mean speed and steering over it."""
    substep = actuators.substep
    speed, steering = command.speed, command.steering
    if actuators.latency > 0.0:
        speed, steering = _delayed(command, actuators.latency / substep)

    speed = clip(speed, -vehicle.max_speed, vehicle.max_speed)
    gain = (speed - motion.speed) * actuators.speed_response
    limit = vehicle.max_acceleration * substep
    if gain * motion.speed < 0.0:  # the brakes help as far as a standstill, and no further
        limit = min(vehicle.max_braking * substep, max(limit, abs(motion.speed)))
    gain = clip(gain, -limit, limit)

    steering = clip(steering, -vehicle.max_steering, vehicle.max_steering)
    limit = vehicle.max_steering_rate * substep
    swing = clip((steering - motion.steering) * actuators.steering_response, -limit, limit)

    distance, steering = (motion.speed + 0.5 * gain) * substep, motion.steering + 0.5 * swing
    motion.x, motion.y, motion.heading = roll(
        motion.x, motion.y, motion.heading, distance, steering, vehicle.wheelbase
    )
    motion.odometer += distance * cos_sin(steering)[0]
    motion.speed += gain
    motion.steering += swing


@kernel
def place_body(box: Box, x: float, y: float, heading: float, vehicle: Vehicle) -> None:
    """Put a box where the body of a vehicle with this pose is."""
    place_box(box, x, y, heading, vehicle.length, vehicle.width, vehicle.height)
    box.x += vehicle.centre * box.cos
    box.y += vehicle.centre * box.sin
