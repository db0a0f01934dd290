"""HighwayFast's stages of the loop."""

from wheelbase.compiled.kernel import kernel
from wheelbase.envs.choices import Choice
from wheelbase.envs.highway_fast.crashes import foresee_crashes, push_apart
from wheelbase.envs.highway_fast.drivers import decide
from wheelbase.envs.highway_fast.moving import move_cars, sort_cars
from wheelbase.envs.highway_fast.sensing import lane_from_left, reveal_state, see_kinematics
from wheelbase.envs.highway_fast.starts import draw_cars
from wheelbase.envs.highway_fast.state import (
    LANE_WIDTH,
    SET_SPEEDS,
    FastState,
    Setup,
    SteeredTraffic,
)
from wheelbase.world.geometry import clip
from wheelbase.world.outcome import Outcome
from wheelbase.world.road import Road, lane_offset

_SPEED_STEP = SET_SPEEDS[1] - SET_SPEEDS[0]
_FARTHEST_LANE = 2.0 * LANE_WIDTH  # [m] from the ego to the middle of a lane that it may aim at


@kernel
def _take_stock(state: FastState, setup: Setup) -> None:
    """Fill in the `info` that HighwayEnv has."""
    info, rewards, traffic, road = state.info, state.info.rewards, state.traffic, setup.road
    ego = traffic.ego
    info.speed = traffic.speed[ego]
    info.crashed = state.wrecked != 0
    forward = traffic.speed[ego] * traffic.cos[ego]
    on_road = abs(traffic.offset[ego]) <= 0.5 * road.lanes * road.lane_width
    rewards.collision_reward = 1.0 if info.crashed else 0.0
    rewards.right_lane_reward = lane_from_left(road, traffic.lane[ego]) / max(road.lanes - 1, 1)
    rewards.high_speed_reward = clip((forward - setup.slow) / (setup.fast - setup.slow), 0.0, 1.0)
    rewards.on_road_reward = 1.0 if on_road else 0.0


@kernel
def start(state: FastState, setup: Setup) -> None:
    draw_cars(state.traffic, setup, state.world_rng)
    _take_stock(state, setup)
    state.info.action = Choice.IDLE.value
    state.info.mean_speed = state.info.speed


@kernel
def act(state: FastState, setup: Setup) -> None:
    state.info.action = int(state.action.manoeuvre)


@kernel
def _step_lane(traffic: SteeredTraffic, road: Road, direction: int) -> None:
    """From the lane that the ego is aiming at, which need not be the one that it is in."""
    lane = min(max(traffic.lane[traffic.ego] + direction, 0), road.lanes - 1)
    if abs(lane_offset(road, lane) - traffic.offset[traffic.ego]) <= _FARTHEST_LANE:
        traffic.lane[traffic.ego] = lane


@kernel
def _step_speed(traffic: SteeredTraffic, direction: int) -> None:
    """From the set speed that is nearest to the ego's own."""
    lowest, highest = SET_SPEEDS[0], SET_SPEEDS[-1]
    nearest = round((clip(traffic.speed[traffic.ego], lowest, highest) - lowest) / _SPEED_STEP)
    speed = lowest + (nearest + direction) * _SPEED_STEP
    traffic.desired_speed[traffic.ego] = clip(speed, lowest, highest)


@kernel
def _obey(traffic: SteeredTraffic, road: Road, choice: int) -> None:
    if choice == Choice.LEFT.value:
        _step_lane(traffic, road, 1)
    elif choice == Choice.RIGHT.value:
        _step_lane(traffic, road, -1)
    elif choice == Choice.FASTER.value:
        _step_speed(traffic, 1)
    elif choice == Choice.SLOWER.value:
        _step_speed(traffic, -1)


@kernel
def advance(state: FastState, setup: Setup) -> None:
    """A whole step. A crash does not cut it short, as the reward depends on the speed after it."""
    traffic, road = state.traffic, setup.road
    delay = round(state.latency / setup.tick)
    for tick in range(setup.ticks):
        if tick == delay:
            _obey(traffic, road, state.info.action)
        decide(traffic, road, setup.drivers, setup.tick)
        move_cars(traffic, road, setup.tick)
        push_apart(state)
        sort_cars(traffic)
        foresee_crashes(state, setup.tick)
    if state.wrecked:
        state.outcome = Outcome.COLLISION


@kernel
def sense(state: FastState, setup: Setup) -> None:
    if setup.privileged:
        reveal_state(state.traffic, setup.road, state.readings)
    else:
        see_kinematics(state.traffic, setup.road, state.readings)


@kernel
def judge(state: FastState, setup: Setup) -> None:
    _take_stock(state, setup)
    info, rewards, weights = state.info, state.info.rewards, setup.weights
    if rewards.on_road_reward:
        info.reward_base = weights.base
        info.reward_collision = weights.collision * rewards.collision_reward
        info.reward_right_lane = weights.right_lane * rewards.right_lane_reward
        info.reward_high_speed = weights.high_speed * rewards.high_speed_reward
    info.mean_speed += (info.speed - info.mean_speed) / state.steps
    info.time_is_up = state.steps >= setup.steps
    info.is_success = info.time_is_up and not info.crashed
