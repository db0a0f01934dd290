"""What is wrong in one episode: the odometry's errors, a blind camera, and slips."""

import math

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.localization.state import SAMPLE_TIME, LocalizationState, Setup
from wheelbase.world.ranges import Range, draw, given
from wheelbase.world.streams import Stream, normal, uniform
from wheelbase.world.vehicle import drive

_SLIP_SAMPLES = 25  # half a second
# A slip that nothing could reveal would make a drive a matter of luck. So it waits for this many
# mapped poles to be in view, and does not come just before the camera goes blind.
_POLES_FOR_A_SLIP = 3
_TIME_TO_SEE_A_SLIP = 3.0  # [s]


@kernel
def _draw_time(rng: Stream, times: Range) -> float:
    """Infinite if the range is not set."""
    time = draw(rng, times)
    return time if given(time) else math.inf


@kernel
def draw_faults(state: LocalizationState, setup: Setup) -> None:
    faults, ranges, rng, level = state.faults, setup.faults, state.world_rng, state.noise.level
    state.speed_scale = 1.0 + level * setup.odometry.speed_scale * normal(state.noise)
    state.yaw_rate_offset = level * setup.odometry.yaw_rate_offset * normal(state.noise)
    faults.speed_excess = draw(rng, ranges.speed_scale) ** -level - 1.0
    faults.turn_excess = draw(rng, ranges.turn_scale) ** -level - 1.0
    faults.curvature_offset = level * draw(rng, ranges.curvature_offset)

    faults.distortion.range_scale = level * draw(rng, ranges.range_scale)
    faults.distortion.edge_scale = level * draw(rng, ranges.edge_scale)
    faults.distortion.range_offset = level * draw(rng, ranges.range_offset)
    faults.distortion.bearing_offset = level * draw(rng, ranges.bearing_offset)
    faults.blind_from = _draw_time(rng, ranges.blind_at)
    faults.blind_until = faults.blind_from + draw(rng, ranges.blind_for)
    faults.next_slip = _draw_time(rng, ranges.slip_every)

    faults.lag = state.actuators.latency = draw(rng, ranges.lag)
    faults.early_actuators.substep = state.actuators.substep
    faults.early_actuators.speed_response = state.actuators.speed_response
    faults.early_actuators.steering_response = state.actuators.steering_response


@kernel
def restart_odometry(state: LocalizationState) -> None:
    """The car was put down, which the odometry does not notice."""
    ego, early = state.ego, state.faults.early
    early.speed = ego.speed
    early.steering = ego.steering
    early.heading = state.last_heading = ego.heading
    early.odometer = state.last_odometer = ego.odometer


@kernel
def read_odometry(state: LocalizationState, setup: Setup) -> tuple[float, float]:
    """The speed and yaw rate since the last sample."""
    faults, noise = state.faults, state.noise
    odometer, heading = state.ego.odometer, state.ego.heading
    if faults.lag > 0.0:
        drive(faults.early, state.command, setup.vehicle, faults.early_actuators)
        odometer, heading = faults.early.odometer, faults.early.heading
    rolled = odometer - state.last_odometer
    turned = heading - state.last_heading
    state.last_odometer, state.last_heading = odometer, heading

    speed = (state.speed_scale + faults.speed_excess) * rolled / SAMPLE_TIME
    if rolled:
        speed += noise.level * setup.odometry.speed * normal(noise)
    turned += faults.turn_excess * turned + faults.curvature_offset * rolled
    yaw_rate = turned / SAMPLE_TIME + state.yaw_rate_offset
    yaw_rate += noise.level * setup.odometry.yaw_rate * normal(noise)
    return speed, yaw_rate


@kernel
def is_blind(state: LocalizationState) -> bool:
    """Whether the camera was, when it took the latest frame."""
    return state.faults.blind_from <= state.frame_time < state.faults.blind_until


@kernel
def slip(state: LocalizationState, setup: Setup) -> None:
    """Slide the car for one sample, if a slip is under way or due."""
    faults = state.faults
    if state.time >= faults.next_slip and state.poles_in_view >= _POLES_FOR_A_SLIP:
        until_blind = faults.blind_from - state.time
        if not -1.0 < until_blind < _TIME_TO_SEE_A_SLIP:
            _begin_slip(state, setup)
    if faults.slip_left > 0:
        faults.slip_left -= 1
        state.ego.x += faults.slip_x
        state.ego.y += faults.slip_y


@kernel
def _begin_slip(state: LocalizationState, setup: Setup) -> None:
    """Forward, backward or sideways: toward the middle of the lane, so that it hits no van."""
    faults, rng, heading = state.faults, state.world_rng, state.ego.heading
    step = draw(rng, setup.faults.slip) / _SLIP_SAMPLES
    direction = heading - math.copysign(uniform(rng, 0.0, math.pi), state.offset)
    faults.slip_x = step * math.cos(direction)
    faults.slip_y = step * math.sin(direction)
    faults.slip_left = _SLIP_SAMPLES
    faults.next_slip = state.time + draw(rng, setup.faults.slip_every)
