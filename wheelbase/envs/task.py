"""What a task gives the loop."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from wheelbase.briefing import Briefing, Field, Layout
from wheelbase.compiled.records import Floats
from wheelbase.envs.options import Options
from wheelbase.envs.scenario import Scenario
from wheelbase.envs.state import Stages, State
from wheelbase.errors import InputError
from wheelbase.sensors.imaging.texture import Image
from wheelbase.world.scene import Scene


class Task(ABC):
    """A task with its options and one scenario. It holds no episode: those are arrays of `state`.

    The loop writes each field of the Briefing's actions to the field of that name in
    `state.action`, and reads each field of its layout from `state.readings`, all in SI units.
    """

    summary: ClassVar[str]
    options_type: ClassVar[type[Options]] = Options
    scenario_type: ClassVar[type[Scenario]] = Scenario
    state: ClassVar[type[State]]
    stages: ClassVar[Stages]
    period: float = 0.1  # [s] of one step
    substeps: ClassVar[int] = 1
    driven: ClassVar[bool] = True  # whether actions drive the vehicle, and so `latency` delays them
    # The state's field from which on all is written before it is read, and so is not cleared.
    scratch: ClassVar[str] = ""
    near_miss: ClassVar[float] = 0.0  # [m] between two bodies that may still count as a collision
    metrics: ClassVar[Mapping[str, str]] = {}  # the keys of the last `info` to compare, with units

    briefing: Briefing
    setup: Any  # a dataclass of all that the stages need to know. They get it as a record.

    def __init__(self, options: Any, scenario: Any, starts_as: str = "") -> None:
        """`starts_as` names the released start states to take in place of the scenario's own."""
        self.options, self.scenario, self.starts_as = options, scenario, starts_as
        self.vehicle = options.build_vehicle(scenario.vehicle)
        self.privileged = options.observation == "state"
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Make the `setup`, and call `brief`."""

    @abstractmethod
    def scene(self, state: Any) -> Scene:
        """The true world in one env's state."""

    def brief(
        self,
        observations: Layout | Sequence[Field],
        actions: Sequence[Field],
        sensors: Mapping[str, Any] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        """Say what agents see, do, and know beforehand."""
        self.briefing = Briefing(
            task=type(self).__name__,
            period=self.period * self.options.repeat,
            latency=self.options.span("latency").middle(),
            vehicle=self.vehicle,
            observation=self.options.observation,
            layout=observations if isinstance(observations, Layout) else Layout(observations),
            actions=Layout(actions),
            sensors=sensors or {},
            priors=priors or {},
            repeat=self.options.repeat,
        )

    @property
    def usual_noise(self) -> float:
        """The level of noise that the Briefing tells."""
        return float(self.options.span("noise").middle())

    def demands(self) -> tuple[float, float]:
        """The highest speed and wheel angle that an episode may ask of the vehicle."""
        if self.briefing.actions.choices:
            raise InputError("A robot needs actions of speed and steering, and these are choices.")
        speed, steering = (self.briefing.actions.centre + self.briefing.actions.half_range).tolist()
        return speed, steering

    def photograph(self, state: Any) -> dict[str, Image]:
        """The pictures of the layout, for one env's state. They depend on nothing else.

        Several threads may call this at once.
        """
        return {}

    def goal_reward(self, achieved: Floats, desired: Floats) -> Floats:
        """If the layout has a `goal`, this is the reward. The goals are in SI units."""
        raise InputError(f"{self.briefing.task} has no goal to reward.")

    def request(self, state: Any, requests: Mapping[str, Any]) -> None:
        """Put a person's requests into one env's state, if the task has a driver."""
        raise InputError(f"{self.briefing.task} has no driver to make requests.")

    def migrate(self, old: Any, new: Any) -> None:
        """Finish bringing over one env's state of format 1, after the fields of the same name."""
        return
