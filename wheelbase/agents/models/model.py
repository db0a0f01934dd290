"""A saved model as an agent: its own network, fed as it was in training."""

import functools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gymnasium.spaces import Discrete

from wheelbase.agents.learned.policy import first_difference, outline
from wheelbase.agents.models.feed import Arrangement, Feed, arrangements
from wheelbase.agents.models.saved import WHOLE, SavedModel, parts_of, read_model
from wheelbase.agents.models.settings import ModelSettings, settings_file, settings_for
from wheelbase.agents.models.statistics import files_beside, statistics_for
from wheelbase.agents.network import AS_TRAINED, Driver, Network
from wheelbase.briefing import Briefing
from wheelbase.compiled.records import Bools
from wheelbase.envs.label import Label, label_of, other_config
from wheelbase.envs.mixture import build_task
from wheelbase.errors import InputError, note
from wheelbase.registry import find_task

_LEAST_PICTURE_SIDE = 16  # [pixels], which tells a picture from a stack of tables


class Model(Network):
    is_exact_on_a_batch = False  # torch does the products

    def __init__(self, saved: SavedModel, settings: ModelSettings, how_to_name: str = "") -> None:
        """`how_to_name` ends the advice to name the statistics, if there is a nearer way."""
        self.saved = saved
        self._settings = settings
        self._settings_file = settings_file(saved.path)
        how_to_name = how_to_name or f'as statistics = "..." in {self._settings_file}'
        self.statistics = statistics_for(saved, settings.statistics, how_to_name)
        self._label = label_of(saved.policy.action_space)
        self.config = self._label.config if self._label else {}
        self._repeat = settings.repeat or (self._label and self._label.options["repeat"])
        self._padding = None if settings.padding == "auto" else settings.padding
        self._said: set[str] = set()

    @property
    def files(self) -> list[Path]:
        return _files(self.saved.path, self._settings)

    def env_options(self, task: str, given: Mapping[str, Any]) -> dict[str, Any]:
        if self._label is None:
            options = self._options_by_shape(task, given)
        elif self._label.task == find_task(task).name:
            options = self._label.options
        else:
            options = {}  # `check` names the task, which is clearer than an unknown option
        return options | ({"repeat": self._repeat} if self._repeat else {})

    def check(self, briefing: Briefing) -> None:
        path = self.saved.path
        if self._label:
            self._check_label(self._label, briefing)
        if self._repeat and self._repeat != briefing.repeat:
            raise InputError(
                f"{path} is for repeat={self._repeat}, not {briefing.repeat}. If its training went "
                f"on with another, put that repeat in {self._settings_file}."
            )
        arranged = self.arrangements(briefing)
        if self._label and not self._settings.any_ranges:
            self._check_ranges(self._label, briefing)
        for assumption in self._assumptions(briefing, arranged):
            if assumption not in self._said:
                self._said.add(assumption)
                note(assumption)

    def driver(self, briefing: Briefing, envs: int, row_by_row: bool = False) -> Driver:
        return _Predictor(self.saved, self.arrangements(briefing))

    def arrangements(self, briefing: Briefing) -> dict[str, Arrangement]:
        """How each part of its observation is made from this env's."""
        policy, actions = self.saved.policy, briefing.actions.space()
        scalings = self.statistics.scalings if self.statistics else {}
        try:
            if policy.action_space != actions:
                raise InputError(f"it gives {policy.action_space}, and the env takes {actions}")
            spaces = policy.observation_space, briefing.layout.space()
            return arrangements(*spaces, scalings, self._padding)
        except InputError as error:
            known = f", among them {self._label.options}" if self._label else ""
            raise InputError(
                f"{self.saved.path} does not fit {briefing.task}: {error}. {AS_TRAINED}{known}."
            ) from None

    def _check_label(self, label: Label, briefing: Briefing) -> None:
        path, observation = self.saved.path, label.options["observation"]
        if label.task != briefing.task:
            raise InputError(f"{path} was trained on {label.task}, not {briefing.task}.")
        if observation != briefing.observation:
            raise InputError(
                f"{path} cannot read observation={briefing.observation!r}. "
                f"Make the env with observation={observation!r}."
            )

    def _check_ranges(self, label: Label, briefing: Briefing) -> None:
        path = self.saved.path
        for fields, layout in ((label.layout, briefing.layout), (label.actions, briefing.actions)):
            if difference := first_difference(outline(fields), layout):
                raise InputError(
                    f"{path} was trained on another layout: {difference}. {AS_TRAINED}, "
                    f"or put any_ranges = true in {self._settings_file}."
                )

    def _assumptions(
        self, briefing: Briefing, arranged: Mapping[str, Arrangement]
    ) -> Iterator[str]:
        """What had to be guessed or let pass, in words."""
        path = self.saved.path
        if not self._repeat:
            yield (
                f"{path} does not say which env it was trained on. It is taken to be for "
                f"{briefing.task} with observation={briefing.observation!r} and "
                f"repeat={briefing.repeat}. To say so, put its repeat in {self._settings_file}."
            )
        elif self._repeat > 1 and not self._settings.repeat:
            yield f"{path} holds each action for {self._repeat} steps, as in its first training."
        if other := other_config(self.config, briefing):
            yield f"{path} {other}"
        for how in arranged.values():
            if how.frames > 1 and not self._padding:
                padding = "zeros" if how.padding == "zeros" else "copies of the first"
                wrapper = "FrameStackObservation" if how.has_time_axis else "VecFrameStack"
                yield (
                    f"{path} reads a stack of {how.frames} frames. An episode is taken to begin "
                    f"with {padding}, as under {wrapper}. If not, set padding in "
                    f"{self._settings_file}."
                )
        if type(self.saved.policy).__name__.startswith("Maskable"):
            yield f"{path} runs with every action allowed: its file does not hold its masks."

    def _options_by_shape(self, task: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """Of the options under which its spaces fit, those that need the least stacking."""
        fitting = []
        for options in self._likely_options(task):
            try:
                arranged = self.arrangements(build_task(task, options | dict(given)).briefing)
            except InputError:
                continue
            fitting.append((max(how.frames for how in arranged.values()), options))
        return min(fitting, key=lambda fit: fit[0])[1] if fitting else {}

    def _likely_options(self, task: str) -> Iterator[dict[str, Any]]:
        kind, policy = find_task(task).load().options_type, self.saved.policy
        options: dict[str, Any] = {}
        if isinstance(policy.action_space, Discrete) and hasattr(kind, "action"):
            options["action"] = "meta"
        for part in parts_of(policy.observation_space).values():
            shape = list(part.shape or ())
            is_picture = len(shape) == 3 and sorted(shape)[1] >= _LEAST_PICTURE_SIDE
            if is_picture and hasattr(kind, "picture_size"):
                height, width = shape[1:] if shape[0] < shape[2] else shape[:2]
                options["picture_size"] = [width, height]
        shape = list(policy.observation_space.shape or ())
        for observation in kind.observations:
            yield {"observation": observation, **options}
            if len(shape) > 1 and hasattr(kind, "table_rows"):
                yield {"observation": observation, **options, "table_rows": shape[-2]}


class _Predictor:
    """Drives a batch by the model's own `predict`, with no exploration."""

    def __init__(self, saved: SavedModel, arranged: Mapping[str, Arrangement]) -> None:
        self._policy = saved.policy
        self._feeds = {name: Feed(arrangement) for name, arrangement in arranged.items()}
        self._state: Any = None  # of a recurrent network

    def __call__(self, observations: Any, starts: Bools) -> Any:
        parts = {name: feed.add(observations, starts) for name, feed in self._feeds.items()}
        actions, self._state = self._policy.predict(
            parts.get(WHOLE, parts), self._state, starts, deterministic=True
        )
        return actions


def load_model(path: Path, given: Mapping[str, Any]) -> Model:
    """A comparison asks for it in every episode, so it is read again only if a file changes."""
    settings = settings_for(path, given)
    stamps = [(file.resolve(), file.stat()) for file in _files(path, settings)]
    versions = tuple((file, status.st_mtime_ns, status.st_size) for file, status in stamps)
    return _load(path, settings, versions)


@functools.lru_cache(maxsize=16)
def _load(path: Path, settings: ModelSettings, versions: tuple[Any, ...]) -> Model:
    return Model(read_model(path), settings)


def _files(path: Path, settings: ModelSettings) -> list[Path]:
    """All that may bear on how a model acts."""
    paths = [path, settings_file(path), Path(settings.statistics), *files_beside(path)]
    return [file for file in paths if file.is_file()]
