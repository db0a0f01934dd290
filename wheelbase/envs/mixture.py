"""A task under one set of options: a Task for each scenario that an episode may draw."""

import dataclasses
import itertools
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wheelbase.briefing import Briefing, Field, Layout
from wheelbase.compiled.records import dtype_of, pack_all
from wheelbase.envs.options import LAGS
from wheelbase.envs.results import leaves
from wheelbase.envs.scenario import choices_of, read_sources
from wheelbase.envs.state import MAX_REWARD_TERMS, Conditions, RewardTerm
from wheelbase.envs.task import Task
from wheelbase.errors import InputError, checked_choice, checked_number
from wheelbase.registry import Entry, find_task
from wheelbase.world.vehicle import LONGEST_DELAY

_ADVICE = "Make the env with both in its list of scenarios, and then configure it."


class Mixture:
    """All its tasks share the layouts of `like`, if that is given, or else the widest of theirs.

    `options` is complete and needs no file, so it makes the same mixture again at any time.
    """

    def __init__(
        self, entry: Entry, options: Mapping[str, Any], like: Briefing | None = None
    ) -> None:
        kind: type[Task] = entry.load()
        parsed = kind.options_type.parse(options)
        sources = read_sources(parsed.scenario, entry)
        choices = choices_of(sources, entry, parsed)
        self.options = dataclasses.asdict(parsed) | {"scenario": sources}
        self.key = json.dumps(self.options)
        self.tasks = [kind(parsed, choice.scenario, choice.starts_as) for choice in choices]

        layout, actions = _shared_layouts([task.briefing for task in self.tasks], like)
        for task in self.tasks:
            task.briefing = dataclasses.replace(
                task.briefing, task=entry.name, id=entry.id, layout=layout, actions=actions
            )
        shares = list(itertools.accumulate(choice.share for choice in choices))
        shares[-1] = 1.0  # so that rounding leaves no draw without a scenario
        self.conditions = pack_all(Conditions, list(map(_conditions, self.tasks, shares)))
        self.setups = pack_all(type(self.tasks[0].setup), [task.setup for task in self.tasks])


def build_task(name: str, options: Mapping[str, Any]) -> Task:
    """The Task of the first scenario. All the options and scenarios are checked."""
    return Mixture(find_task(name), options).tasks[0]


def complete_options(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """With the defaults, and with what the scenarios' files now hold in place of their names."""
    entry = find_task(name)
    parsed = entry.load().options_type.parse(options)
    return dataclasses.asdict(parsed) | {"scenario": read_sources(parsed.scenario, entry)}


def reward_terms(kind: type[Task]) -> dict[str, int]:
    """The name of each term, and its word of the state."""
    members: Any = dtype_of(kind.state).fields
    if missing := {"action", "readings", "info", "slot"} - members.keys():
        raise InputError(f"{kind.state.__name__} needs {', '.join(sorted(missing))}.")
    info, base = members["info"][:2]
    if any(kind not in (np.bool_, np.int64, np.float64) for _, kind, _ in leaves(info)):
        raise InputError("Each field of a task's info must be a bool, an int or a float.")
    names = [name for name in info.names if name.startswith("reward_")]
    if len(names) > MAX_REWARD_TERMS or any(info[name] != np.float64 for name in names):
        raise InputError(f"A task's reward has at most {MAX_REWARD_TERMS} terms, each a float.")
    return {name.removeprefix("reward_"): (base + info.fields[name][1]) // 8 for name in names}


def _weights(given: Any, terms: Mapping[str, int], origin: str = "") -> dict[str, float]:
    try:
        if not isinstance(given, Mapping | None):
            raise InputError(f'reward takes weights by name, as {{"outcome": 2}}, not {given!r}.')
        for name in given or {}:
            checked_choice("reward term", name, terms)
        return {
            name: checked_number(f"reward.{name}", (given or {}).get(name, 1.0), -1e6, 1e6)
            for name in terms
        }
    except InputError as error:
        raise InputError(f"{origin}{error}") from None


def _conditions(task: Task, share: float) -> Conditions:
    options, terms = task.options, reward_terms(type(task))
    asked = _weights(options.reward, terms)
    own = _weights(task.scenario.reward, terms, f"{task.scenario.name}: ")
    substep = task.period / task.substeps
    layout: Any = dtype_of(task.state)
    if task.driven:
        checked_number("latency", options.span("latency").high, 0.0, LONGEST_DELAY * substep)
    return Conditions(
        share=share,
        substep=substep,
        substeps=task.substeps,
        repeat=options.repeat,
        driven=task.driven,
        cleared=(layout.fields[task.scratch][1] if task.scratch else layout.itemsize) // 8,
        noise=options.span("noise"),
        latency=options.span("latency"),
        speed_lag=options.lag("speed_lag", task.vehicle),
        steering_lag=options.lag("steering_lag", task.vehicle),
        vehicle=task.vehicle,
        terms=tuple(RewardTerm(word, asked[name] * own[name]) for name, word in terms.items()),
    )


def _shared_layouts(briefings: Sequence[Briefing], like: Briefing | None) -> tuple[Layout, Layout]:
    first = like or briefings[0]
    shared = _fixed(first)
    for briefing in briefings:
        for what, value in _fixed(briefing).items():
            if value != shared[what]:
                raise InputError(f"All episodes of an env share {what}, which this would change.")
    every = [first, *briefings]
    layout = _widest([briefing.layout for briefing in every])
    actions = _widest([briefing.actions for briefing in every])
    if like is None:
        return layout, actions
    for had, needed in zip(
        (*like.layout.fields, *like.actions.fields), (*layout.fields, *actions.fields), strict=True
    ):
        if had != needed:
            raise InputError(
                f"This would change the env's spaces: its {had.name} is {_extent(had)}, "
                f"and would have to be {_extent(needed)}. {_ADVICE}"
            )
    return like.layout, like.actions


def _fixed(briefing: Briefing) -> dict[str, Any]:
    layouts = (briefing.layout, briefing.actions)
    return {
        "the kind of observation": (briefing.observation, briefing.layout.pictures),
        "the number of repeats": briefing.repeat,
        "the vehicle, and so their spaces": dataclasses.replace(
            briefing.vehicle, **dict.fromkeys(LAGS, 0.0)
        ),
        "their spaces": [
            [(f.name, f.shape[1:], f.choices) for f in layout.fields] for layout in layouts
        ],
    }


def _widest(layouts: Sequence[Layout]) -> Layout:
    """Each field with the most rows and the widest range that any of these gives it."""
    fields = []
    for versions in zip(*(layout.fields for layout in layouts), strict=True):
        if len(set(versions)) == 1:
            fields.append(versions[0])
            continue
        low = _plain(np.min([version.low for version in versions], axis=0))
        high = _plain(np.max([version.high for version in versions], axis=0))
        shape = max((version.shape for version in versions), key=math.prod)
        fields.append(dataclasses.replace(versions[0], low=low, high=high, shape=shape))
    return layouts[0].with_fields(fields)


def _plain(values: Any) -> Any:
    return tuple(values.tolist()) if values.ndim else values.item()


def _extent(field: Field) -> str:
    size = " x ".join(map(str, field.shape)) + " values " if field.shape else ""
    return f"{size}from {np.round(field.low, 4).tolist()} to {np.round(field.high, 4).tolist()}"
