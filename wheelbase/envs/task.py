"""What a task gives the loop."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from wheelbase.briefing import Briefing
from wheelbase.envs.loop import Clockwork, Stages, State
from wheelbase.envs.options import Options
from wheelbase.errors import InputError
from wheelbase.registry import find_task
from wheelbase.sensors.imaging.texture import Image
from wheelbase.world.scene import Scene
from wheelbase.world.vehicle import Drivetrain


class Task(ABC):
    """A task with its options applied. It holds no episode: those live in arrays of `state`.

    The loop writes each field of the Briefing's actions to the field of that name in
    `state.action`, and reads each field of its layout from `state.readings`, all in SI units.
    """

    summary: ClassVar[str]
    options_type: ClassVar[type[Options]]
    state: ClassVar[type[State]]
    stages: ClassVar[Stages]
    substeps: ClassVar[int]
    driven: ClassVar[bool] = True  # whether actions drive the vehicle, and so `latency` delays them
    metrics: ClassVar[Mapping[str, str]]  # the keys of the last `info` worth comparing, with units

    options: Options
    briefing: Briefing
    setup: Sequence[Any]  # of one: the stages' constants, as a record or a named tuple of arrays

    @abstractmethod
    def __init__(self, options: Any) -> None: ...

    @abstractmethod
    def scene(self, state: Any) -> Scene:
        """The true world in one env's state."""

    def demands(self) -> tuple[float, float]:
        """The highest speed and wheel angle that an episode may ask of the vehicle."""
        speed, steering = (self.briefing.actions.centre + self.briefing.actions.half_range).tolist()
        return speed, steering

    def photograph(self, state: Any) -> dict[str, Image]:
        """The pictures of the layout, for one env's state. They depend on nothing else."""
        return {}

    def request(self, state: Any, requests: Mapping[str, Any]) -> None:
        """Put a person's requests into one env's state, if the task has a driver."""
        raise InputError(f"{self.briefing.task} has no driver to make requests.")

    def clockwork(self) -> Clockwork:
        briefing = self.briefing
        substep = briefing.period / self.substeps
        return Clockwork(
            Drivetrain(briefing.vehicle, substep, briefing.latency * self.driven), self.substeps
        )


def build_task(name: str, options: Mapping[str, Any]) -> Task:
    kind: type[Task] = find_task(name).load()
    return kind(kind.options_type.parse(options))
