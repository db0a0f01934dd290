"""A network with all that it needs to act, and its file."""

import dataclasses
import io
import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wheelbase.agents.learned.features import History, Memory
from wheelbase.briefing import Briefing, Field, Layout, Vector
from wheelbase.errors import InputError
from wheelbase.formats.output import whole_file
from wheelbase.formats.settings import build
from wheelbase.formats.text import read_bytes

POLICY_FORMAT = 1
MAX_POLICY_BYTES = 256 * 2**20
FEATURE_LIMIT = 10.0  # deviations
_ACTIVATIONS: dict[str, Any] = {"tanh": np.tanh, "relu": lambda values: np.maximum(values, 0.0)}


@dataclass(frozen=True)
class Policy:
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

    @property
    def observations(self) -> tuple[str, ...]:
        return (self.options.get("observation", "sensors"),)

    @property
    def repeat(self) -> int:
        """How many steps each of its actions was meant to last."""
        return int(self.options.get("repeat", 1))

    def history(self, layout: Layout, envs: int) -> History:
        """It reads the fields that it was trained on, though a later version may have more."""
        fields = self.memory.fields or tuple(field[0] for field in self.layout)
        return History(dataclasses.replace(self.memory, fields=fields), layout, envs)

    def __call__(self, briefing: Briefing) -> "PolicyAgent":
        self.check(briefing)
        return PolicyAgent(self, briefing)

    def check(self, briefing: Briefing) -> None:
        """Refuse an env in which the network's numbers would mean something else."""
        if self.env_id.rpartition("/")[2].rpartition("-v")[0] != briefing.task:
            raise InputError(f"This policy is for {self.env_id}, not {briefing.task}.")
        if briefing.repeat != self.repeat:
            raise InputError(f"This policy is for repeat={self.repeat}, not {briefing.repeat}.")
        for ours, layout in ((self.layout, briefing.layout), (self.actions, briefing.actions)):
            theirs = {field[0]: field for field in outline(layout.fields)}
            for field in ours:
                if theirs.get(field[0]) != field:
                    raise InputError(
                        f"This policy is for another layout: its {field[0]} is {field[1:]}, "
                        f"and the env's is {theirs.get(field[0], [0, 'absent'])[1:]}."
                    )
        if self.history(briefing.layout, 1).size != len(self.mean):
            raise InputError("This policy is damaged: its memory does not fit its network.")

    def act(self, features: Vector) -> Vector:
        values = normalised(features, self.mean, self.scale)
        for weights, bias in self.layers[:-1]:
            values = _ACTIVATIONS[self.activation](values @ weights + bias)
        values = values @ self.layers[-1][0] + self.layers[-1][1]
        return np.asarray(np.tanh(values) if self.squashed else np.clip(values, -1.0, 1.0))

    def save(self, path: Path) -> None:
        about = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        arrays = {name: about.pop(name) for name in ("mean", "scale")}
        for index, (weights, bias) in enumerate(about.pop("layers")):
            arrays |= {f"weights_{index}": weights, f"bias_{index}": bias}
        about |= {"memory": dataclasses.asdict(self.memory), "format_version": POLICY_FORMAT}
        with whole_file(path) as draft, draft.open("wb") as file:
            np.savez_compressed(file, about=np.array(json.dumps(about)), **arrays)


class PolicyAgent:
    def __init__(self, policy: Policy, briefing: Briefing) -> None:
        self.policy, self._history = policy, policy.history(briefing.layout, 1)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        self._fresh = True

    def act(self, observation: Vector) -> Vector:
        batch = np.asarray(observation, np.float32)[None]
        features = (
            self._history.restart(batch, np.ones(1, bool))
            if self._fresh
            else self._history.add(batch)
        )
        self._fresh = False
        return np.asarray(self.policy.act(features)[0])


def require_vectors(briefing: Briefing) -> None:
    """Refuse an env for which no policy file can be made."""
    if briefing.actions.choices or briefing.layout.table:
        raise InputError(
            f"A policy file needs a flat observation and a continuous action, and {briefing.task} "
            "has a table or a choice here. Use Stable-Baselines3 itself, on make_sb3_env."
        )


def normalised(features: Vector, mean: Vector, scale: Vector) -> Vector:
    return np.clip((features - mean) / scale, -FEATURE_LIMIT, FEATURE_LIMIT)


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
    return outline([layout[name] for name in memory.reads(layout)])


def load_policy(path: Path) -> Policy:
    """Reads numbers and JSON only: nothing in the file is run."""
    data = io.BytesIO(read_bytes(path, MAX_POLICY_BYTES))
    try:
        if sum(item.file_size for item in zipfile.ZipFile(data).infolist()) > MAX_POLICY_BYTES:
            raise ValueError(f"it unpacks to over {MAX_POLICY_BYTES:,} bytes")
        data.seek(0)
        with np.load(data, allow_pickle=False) as stored:
            about = json.loads(str(stored["about"]))
            if about.pop("format_version") > POLICY_FORMAT:
                raise ValueError("its format is newer than this Wheelbase; upgrade")
            arrays = {
                name: stored[name].astype(np.float32) for name in stored.files if name != "about"
            }
        layers = [
            (arrays[f"weights_{i}"], arrays[f"bias_{i}"]) for i in range(len(arrays) // 2 - 1)
        ]
        about["memory"] = build(Memory, about["memory"])
        policy = Policy(**about, mean=arrays["mean"], scale=arrays["scale"], layers=layers)
        if not all(np.isfinite(array).all() for array in arrays.values()) or not policy.scale.all():
            raise ValueError("it holds numbers that are not finite")
        if (
            policy.act(policy.mean[None]).shape != (1, len(policy.actions))
            or not policy.observations
        ):
            raise ValueError("its network does not fit its actions")
    except Exception as error:  # a damaged archive fails in a dozen ways, in three libraries
        raise InputError(f"{path} is damaged, or is no Wheelbase policy ({error}).") from None
    return policy
