"""The rows of docs/scenario-keys.md, from the dataclasses that read each task's scenarios."""

import dataclasses
import enum
import math
from collections.abc import Iterator
from typing import Any, get_args, get_origin, get_type_hints

from wheelbase.envs.mixture import build_task
from wheelbase.envs.roads.format import Trigger
from wheelbase.envs.scenario import Scenario
from wheelbase.world.ranges import Range

HEADER = ["Key", "Default", "Limits", "Drawn", "Meaning"]


def key_rows(task: str) -> list[list[str]]:
    scenario = build_task(task, {"scenario": {}}).scenario
    common = {field.name for field in dataclasses.fields(Scenario)}
    rows = [row for row in _rows(type(scenario), scenario, "") if row[0].strip("`") not in common]
    if task == "PullOut":
        return [row for row in rows if row not in key_rows("Parking")]
    if task == "TrafficJam":
        shared = {row[0] for row in key_rows("Highway")}
        return [row for row in rows if row[0] not in shared]
    return rows


def _rows(kind: type, defaults: Any, prefix: str) -> Iterator[list[str]]:
    hints, conditions = get_type_hints(kind), vars(Trigger())
    if prefix == "requests[].":
        yield [f"`{prefix}...`", "", "", "", "The conditions of a car's event, `name` to `chance`."]
    for field in dataclasses.fields(kind):
        key, hint = prefix + field.name, hints[field.name]
        default = getattr(defaults, field.name, field.default)
        meaning = field.metadata.get("meaning", "")
        item = get_args(hint)[0] if get_origin(hint) is tuple else None
        if prefix == "requests[]." and field.name in conditions:
            continue
        if dataclasses.is_dataclass(item):
            yield [f"`{key}`", "", "", "", f"A list of tables. {meaning}"]
            yield from _rows(item, None, f"{key}[].")
        elif dataclasses.is_dataclass(hint) and hint is not Range:
            yield from _rows(hint, default, f"{key}.")
        else:
            is_number = hint in (Range, int, float, int | None) or item is not None
            limits = "{:g} to {:g}".format(*field.metadata["within"]) if is_number else ""
            drawn = "afresh" if hint is Range else "variants" if is_number else ""
            yield [f"`{key}`", _text(default), limits, drawn, meaning]


def _text(value: Any) -> str:
    match value:
        case dataclasses.MISSING:
            return "needed"
        case enum.Enum():
            return f'`"{value.name.lower()}"`'
        case bool():
            return f"`{str(value).lower()}`"
        case Range() if value:
            ends = dict.fromkeys(f"{end:.4g}" for end in (value.low, value.high))
            return " to ".join(ends)
        case int() | float() if math.isfinite(value):
            return f"{value:.4g}"
        case (float(), float()):
            return f"[{value[0]:g}, {value[1]:g}]"
        case tuple():
            return "the default scenario's"
    return ""
