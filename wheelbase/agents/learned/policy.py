"""A network with all that it needs to act, and its file."""

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.agents.estimators.estimator import Estimator
from wheelbase.agents.learned.archive import (
    layer_arrays,
    layers_in,
    read_archive,
    task_name,
    write_archive,
)
from wheelbase.agents.learned.features import History, Memory
from wheelbase.agents.learned.holding import Holding
from wheelbase.agents.learned.rescaling import Rescaling, as_trained
from wheelbase.agents.network import AS_TRAINED, Driver, Network
from wheelbase.briefing import Briefing, Field, Layout, Vector
from wheelbase.envs.label import interface_options, other_config
from wheelbase.errors import InputError, note
from wheelbase.formats.settings import build
from wheelbase.registry import find_task

FEATURE_LIMIT = 10.0  # deviations
_ACTIVATIONS: dict[str, Any] = {  # each works in place
    "tanh": lambda values: np.tanh(values, out=values),
    "relu": lambda values: np.maximum(values, 0.0, out=values),
}


@dataclass(frozen=True)
class Policy(Network):
    env_id: str
    options: Mapping[str, Any]
    layout: Sequence[Any]  # the fields that it reads, and those of its action, as `outline` gives
    actions: Sequence[Any]
    memory: Memory
    mean: Vector
    scale: Vector
    layers: Sequence[tuple[Vector, Vector]]  # weights by input and output, and biases
    activation: str = "tanh"
    squashed: bool = False  # whether the output passes through tanh, as SAC's does
    recipe: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    seed: int | None = None
    choices: Sequence[str] = ()  # if any, each has an output, and the greatest is taken
    limit: float | None = FEATURE_LIMIT  # of a normalised feature
    # If any, those that each value of the action can take. Each has an output, like a choice.
    levels: Sequence[Sequence[float]] = ()

    @property
    def observations(self) -> tuple[str, ...]:
        return (self.options.get("observation", "sensors"),)

    @property
    def repeat(self) -> int:
        """How many steps each of its actions was meant to last."""
        return int(self.options.get("repeat", 1))

    def history(self, briefing: Briefing, envs: int) -> History:
        """It reads the fields that it was trained on, though a later version may have more."""
        fields = self.memory.fields or tuple(field[0] for field in self.layout)
        memory = dataclasses.replace(self.memory, fields=fields)
        period = briefing.period * self.repeat / briefing.repeat  # between its decisions
        briefing = dataclasses.replace(briefing, period=period, repeat=self.repeat)
        return History(memory, as_trained(self.layout, briefing.layout), envs, briefing)

    def env_options(self, task: str, given: Mapping[str, Any]) -> dict[str, Any]:
        if task_name(self.env_id) != find_task(task).name:
            return {}  # `check` says so, which is clearer than an unknown option
        return interface_options(self.options)

    def driver(self, briefing: Briefing, envs: int, row_by_row: bool = False) -> Driver:
        seen = Rescaling(briefing.layout, as_trained(self.layout, briefing.layout))
        done = Rescaling(as_trained(self.actions, briefing.actions), briefing.actions)
        drive = self._in_own_layout(briefing, envs, self._act_by_rows if row_by_row else self.act)
        return lambda observations, starts: done(drive(seen(observations), starts))

    def _in_own_layout(self, briefing: Briefing, envs: int, act: Callable[[Vector], Any]) -> Driver:
        cycle = self.repeat // briefing.repeat
        histories = [self.history(briefing, envs) for _ in range(cycle)]
        if cycle > 1:
            return Holding(act, histories)
        return lambda observations, starts: act(histories[0].add(observations, starts))

    def _act_by_rows(self, features: Vector) -> Any:
        return self.act(features[:, None])[:, 0]

    def check(self, briefing: Briefing) -> None:
        if task_name(self.env_id) != briefing.task:
            raise InputError(f"This policy is for {self.env_id}, not {briefing.task}.")
        if self.repeat % briefing.repeat:
            raise InputError(f"This policy is for repeat={self.repeat}, not {briefing.repeat}.")
        if tuple(self.choices) != briefing.actions.choices:
            raise InputError(
                f"This policy's action is {_kind_of_action(self.choices)}, "
                f"and the env's is {_kind_of_action(briefing.actions.choices)}."
            )
        for ours, layout in ((self.layout, briefing.layout), (self.actions, briefing.actions)):
            if difference := first_difference(ours, as_trained(ours, layout)):
                raise InputError(f"This policy is for another layout: {difference}. {AS_TRAINED}.")
        if self.history(briefing, 1).size != len(self.mean):
            raise InputError("This policy is damaged: its memory does not fit its network.")
        if other := other_config(self.options.get("config"), briefing):
            note(f"This policy {other}")

    def outputs(self, features: Vector) -> Vector:
        """Those of the last layer, for a batch of features."""
        values = normalised(features, self.mean, self.scale, self.limit)
        for depth, (weights, bias) in enumerate(self.layers, start=1):
            values = values @ weights
            values += bias
            if depth < len(self.layers):
                _ACTIVATIONS[self.activation](values)
        return values

    def act(self, features: Vector) -> Any:
        values = self.outputs(features)
        if self.choices:
            return values.argmax(axis=-1)
        if self.levels:
            ends = np.cumsum([len(levels) for levels in self.levels])
            chosen = [part.argmax(axis=-1) for part in np.split(values, ends[:-1], axis=-1)]
            return at_levels(self.levels, np.stack(chosen, axis=-1))
        return np.tanh(values) if self.squashed else np.clip(values, -1.0, 1.0)

    def save(self, path: Path) -> None:
        about = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        arrays = {name: about.pop(name) for name in ("mean", "scale")}
        arrays |= layer_arrays(about.pop("layers"))
        write_archive(path, about | {"memory": dataclasses.asdict(self.memory)}, arrays)


def at_levels(levels: Sequence[Sequence[float]], chosen: Any) -> Vector:
    """The actions for which these are the numbers of the levels."""
    values = [np.take(own, chosen[..., index]) for index, own in enumerate(levels)]
    return np.stack(values, axis=-1, dtype=np.float32)


def _kind_of_action(choices: Sequence[str]) -> str:
    return f"a choice of {', '.join(choices)}" if choices else "continuous"


def first_difference(outlined: Sequence[Any], layout: Layout) -> str:
    """In words, the first of these fields that the env's layout does not have alike, if any."""
    theirs = {field[0]: field[1:] for field in outline(layout.fields)}
    for name, *ours in outlined:
        if theirs.get(name) != ours:
            found = _in_words(*theirs[name]) if name in theirs else "absent"
            return f"its {name} is {_in_words(*ours)}, and the env's is {found}"
    return ""


def _in_words(shape: Sequence[int], low: Any, high: Any, sharpness: float) -> str:
    size = f"{' x '.join(map(str, shape))} values " if shape else ""
    curve = f" with a sharpness of {sharpness:g}" if sharpness else ""
    return f"{size}from {low} to {high}{curve}"


def require_vectors(briefing: Briefing) -> None:
    """Refuse an env on which no recipe can train."""
    if briefing.layout.goal:
        raise InputError(
            "A recipe cannot train on observation='goal'. Use Stable-Baselines3 itself, with its "
            "HerReplayBuffer, as examples/hindsight.py does."
        )
    if briefing.actions.choices or briefing.layout.table:
        raise InputError(
            f"A recipe needs a flat observation and a continuous action, and {briefing.task} "
            "has a table or a choice here. Use Stable-Baselines3 itself, on make_sb3_env."
        )


def normalised(
    features: Vector, mean: Vector, scale: Vector, limit: float | None = FEATURE_LIMIT
) -> Vector:
    values = features - mean
    values /= scale
    if limit is not None:
        np.clip(values, -limit, limit, out=values)
    return values.astype(np.float32, copy=False)


def outline(fields: Sequence[Field]) -> list[Any]:
    """For each field: its name, shape, range and sharpness, as plain lists."""
    return [
        [
            f.name,
            list(f.shape),
            np.round(f.low, 6).tolist(),
            np.round(f.high, 6).tolist(),
            f.sharpness,
        ]
        for f in fields
    ]


def fields_read(memory: Memory, layout: Layout) -> list[Any]:
    names = memory.reads(layout)
    if missing := [name for name in names if name not in layout.slices]:
        fields = ", ".join(layout.slices)
        raise InputError(f"The memory reads {missing[0]!r}, and the env's fields are {fields}.")
    return outline([layout[name] for name in names])


def load_policy(path: Path) -> Policy | Estimator:
    """Reads numbers and JSON only: nothing in the file is run."""
    with read_archive(path) as (about, arrays):
        layers = layers_in(arrays)
        if about.get("kind") == "estimator":
            return Estimator(about["env_id"], layers, about["recipe"], about["seed"])
        about["memory"] = build(Memory, about["memory"])
        # These keep their precision: a feature that hardly varies is divided by almost nothing.
        policy = Policy(**about, mean=arrays["mean"], scale=arrays["scale"], layers=layers)
        _require_sound(policy)
        return policy


def _require_sound(policy: Policy) -> None:
    arrays = [policy.mean, policy.scale, *(array for layer in policy.layers for array in layer)]
    if not all(np.isfinite(array).all() for array in arrays) or not policy.scale.all():
        raise ValueError("it holds numbers that are not finite")
    if policy.limit is not None and not policy.limit > 0:
        raise ValueError("its limit is not above zero")
    values = sum(math.prod(field[1]) for field in policy.actions)
    if policy.levels and (len(policy.levels) != values or not all(map(_are_levels, policy.levels))):
        raise ValueError("its levels do not fit its actions")
    outputs = len(policy.choices) or sum(map(len, policy.levels)) or values
    if policy.outputs(policy.mean[None]).shape != (1, outputs) or not policy.observations:
        raise ValueError("its network does not fit its actions")


def _are_levels(levels: Sequence[float]) -> bool:
    return len(levels) > 0 and all(-1.0 <= level <= 1.0 for level in levels)
