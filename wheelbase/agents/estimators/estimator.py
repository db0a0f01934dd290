"""An estimator with its learned weights, and its part of a policy file."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wheelbase.agents.estimators import pole_matching, wheel_sizing
from wheelbase.agents.estimators.perceptron import Layers, perceptron
from wheelbase.agents.learned.archive import layer_arrays, task_name, write_archive
from wheelbase.agents.network import Driver, Network
from wheelbase.briefing import Briefing
from wheelbase.errors import InputError


class Design(NamedTuple):
    inputs: int  # of its perceptron
    outputs: int
    driver: Callable[[Layers, Briefing, int], Driver]


DESIGNS = {
    "Localization": Design(pole_matching.INPUTS, pole_matching.OUTPUTS, pole_matching.PoleMatching),
    "Odometry": Design(wheel_sizing.INPUTS, wheel_sizing.OUTPUTS, wheel_sizing.WheelSizing),
}


@dataclass(frozen=True)
class Estimator(Network):
    """It works in SI units, and so on any vehicle and map."""

    env_id: str
    layers: Layers
    recipe: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    seed: int | None = None
    observations = ("sensors",)

    def __post_init__(self) -> None:
        design = DESIGNS[task_name(self.env_id)]
        outputs = perceptron(np, self.layers, np.ones(design.inputs))
        if outputs.shape != (design.outputs,) or not np.isfinite(outputs).all():
            raise InputError("its network does not fit its estimator")

    def env_options(self, task: str, given: Mapping[str, Any]) -> dict[str, Any]:
        return {}

    def check(self, briefing: Briefing) -> None:
        if task_name(self.env_id) != briefing.task:
            raise InputError(f"This policy is for {self.env_id}, not {briefing.task}.")
        if briefing.repeat != 1:
            raise InputError(f"This policy is for repeat=1, not {briefing.repeat}.")

    def driver(self, briefing: Briefing, envs: int, row_by_row: bool = False) -> Driver:
        return DESIGNS[briefing.task].driver(self.layers, briefing, envs)

    def save(self, path: Path) -> None:
        about = {"kind": "estimator", "env_id": self.env_id, "seed": self.seed}
        write_archive(path, about | {"recipe": self.recipe}, layer_arrays(self.layers))
