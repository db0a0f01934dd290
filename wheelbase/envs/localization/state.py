"""What a Localization episode keeps, and the constants that it runs on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from wheelbase.compiled.records import Floats, Ints
from wheelbase.envs.localization.scenario import MAX_VANS, Drive, Faults, Odometry, Rules
from wheelbase.envs.state import Info, State
from wheelbase.sensors.gnss import Gnss, Receiver
from wheelbase.sensors.stereo import Distortion, PoleSensor
from wheelbase.world.geometry import Box
from wheelbase.world.ranges import Range
from wheelbase.world.route import Route
from wheelbase.world.vehicle import Actuators, Motion, Vehicle

SAMPLE_TIME, SAMPLES = 0.02, 2  # odometry comes at 50 Hz, two samples a step
FRAME_DELAY = 0.11  # [s]
DETECTIONS, MAP_POLES = 10, 12
HISTORY = 64  # samples of the past poses: more than the oldest frame's age
MAPPED, UNMAPPED, STRAY = range(3)  # the kinds of pole


@dataclass(frozen=True)
class Setup:
    vehicle: Vehicle
    sensor: PoleSensor
    gnss: Gnss
    odometry: Odometry
    drive: Drive
    faults: Faults
    rules: Rules
    frame_period: float
    distance: float  # to drive
    missing_one_in: int  # poles; 0 if none is
    strays: Range
    distorts: bool  # whether the camera has any fault of calibration
    closed_loop: bool
    privileged: bool
    bound: float  # the reported position stays within this of the origin
    route: Route
    starts: Annotated[Ints, None]  # stations with enough poles in view
    poles: Annotated[Floats, None, 3]  # all that may stand there, sorted by x
    kinds: Annotated[Ints, None]  # of each of those
    mapped: Annotated[Floats, None, 3]  # the Briefing's map, sorted by x


class Action:
    forward: float
    left: float
    turn: float


class Readings:
    odometry: Annotated[Floats, SAMPLES, 2]
    pose: Annotated[Floats, 3]
    gnss: Annotated[Floats, 2]
    gnss_offset: Annotated[Floats, 2]
    hdop: float
    new_fix: float
    new_frame: float
    frame_age: float
    poles: Annotated[Floats, DETECTIONS, 3]
    map_poles: Annotated[Floats, MAP_POLES, 3]
    error: Annotated[Floats, 3]


class LocalizationInfo(Info):
    reward_lateral: float
    reward_longitudinal: float
    reward_heading: float
    reward_outcome: float
    lateral_error: float
    longitudinal_error: float
    heading_error: float
    lateral_rms: float
    longitudinal_rms: float
    distance: float
    coasting: bool
    coasting_rms: float
    reward_coasting: float


class DrawnFaults:
    """One episode's."""

    speed_excess: float  # the share by which the odometry reads too much
    turn_excess: float
    curvature_offset: float
    lag: float
    distortion: Distortion
    blind_from: float
    blind_until: float
    next_slip: float
    slip_left: int  # samples
    slip_x: float  # [m] in each of them
    slip_y: float
    # The car as it will move once the lag is over, which is what the odometry reads.
    early: Motion
    early_actuators: Actuators


class LocalizationState(State):
    action: Action
    info: LocalizationInfo
    receiver: Receiver
    body: Box
    station: float
    offset: float
    believed_station: float  # where whoever steers takes the car to be
    shift_x: float
    shift_y: float
    pace: float
    pace_until: float
    wander: float
    wander_deviation: float
    vans: int  # of which `traffic` has those that are clear of corners
    speed_scale: float
    yaw_rate_offset: float
    faults: DrawnFaults
    last_odometer: float
    last_heading: float
    samples: int
    frames: int
    frame_time: float  # when the latest to have come was taken
    missing_poles: int  # a seed, which picks the poles that have gone since mapping
    stray_chance: float  # that one stands at each place where one may
    poles_in_view: int  # mapped ones in the latest frame, whether detected or not
    time_unseen: float  # since there was one
    time_seen: float  # with one in view, since the car last began to coast
    kidnap_time: float
    unsettled_until: float
    settled_steps: int
    coasted_steps: int
    readings: Readings
    traffic_count: int
    traffic: Annotated[Sequence[Box], MAX_VANS]
    van_numbers: Annotated[Ints, MAX_VANS]  # of those in `traffic`; the odd ones are parked
    history: Annotated[Floats, HISTORY, 3]  # true poses
