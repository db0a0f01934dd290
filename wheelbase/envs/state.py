"""What every task keeps and reports, and the kernels that it gives the loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from wheelbase.compiled.records import Floats
from wheelbase.world.ranges import Range
from wheelbase.world.streams import Noise, Stream
from wheelbase.world.vehicle import Actuators, Command, Motion, Vehicle

MAX_REWARD_TERMS = 12


class Info:
    """A step's `info`. A subclass adds its metrics, and a float `reward_...` for each term."""

    is_success: bool
    collision: bool
    outcome: int
    cost: float  # 1 on a collision or a broken rule


class State:
    """All that one env keeps. A subclass adds its world, `action`, `readings` and `info`."""

    episode_rng: Stream  # seeds the others afresh, so no episode depends on how the last went
    world_rng: Stream  # the random numbers that lay out and move the world
    noise: Noise  # the random numbers of the sensors, with the episode's `level` of noise
    slot: int  # which of the batch's scenarios this episode is of
    actions_taken: int
    steps: int  # more than the actions, if those are repeated
    substeps: int
    time: float
    outcome: int
    reward: float  # for the latest action
    latency: float
    actuators: Actuators
    ego: Motion  # the true `x`, `y`, `heading`, `speed` and `steering`
    term_sums: Annotated[Floats, MAX_REWARD_TERMS]  # over the repeats of the latest action
    command: Command  # the `speed` and `steering` that the vehicle is to reach


class Stages(NamedTuple):
    """A task's kernels. Each takes the state of one env, and the setup of its scenario."""

    start: Callable[..., None]  # lay out an episode in a zeroed state
    act: Callable[..., None]  # turn the action into a command for the vehicle
    advance: Callable[..., None]  # one substep of the world; setting an outcome cuts the step short
    sense: Callable[..., None]  # fill in the readings
    judge: Callable[..., None]  # fill in the metrics and reward terms, and perhaps set an outcome


@dataclass(frozen=True)
class RewardTerm:
    word: int  # where in the state it lies, counted in float64 words
    weight: float


@dataclass(frozen=True)
class Conditions:
    """What the loop itself needs to know of a scenario and the env's options."""

    share: float  # of the episodes: the sum over this scenario and those before it in the mixture
    substep: float
    substeps: int
    repeat: int
    driven: bool
    cleared: int  # how many of the state's words a reset sets to zero
    noise: Range
    latency: Range
    speed_lag: Range
    steering_lag: Range
    vehicle: Vehicle
    terms: tuple[RewardTerm, ...]
