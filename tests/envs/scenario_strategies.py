"""Hypothesis strategies for scenarios, made from the keys and limits that each task declares."""

import dataclasses
import enum
import types
from typing import get_args, get_origin, get_type_hints

from hypothesis import strategies as st

from wheelbase.world.ranges import Range

JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)
_LEFT_OUT = {"trace", "vehicle", "reward", "corners"}


def _number(low, high):
    """Mostly near zero, where things meet, and now and then at a limit."""
    if isinstance(low, int):
        return st.integers(low, min(high, low + 2)) | st.integers(low, high)
    return st.floats(max(low, -80.0), min(high, 120.0)) | st.sampled_from([low, high])


def _value(hint, field, junk):
    hint = get_args(hint)[0] if isinstance(hint, types.UnionType) else hint
    low, high = field.metadata.get("within", (0, 0))
    if hint is Range:
        number = _number(low, high)
        sound = number | st.lists(number, min_size=2, max_size=2).map(sorted)
    elif hint in (int, float):
        sound = _number(hint(low), hint(high))
    elif dataclasses.is_dataclass(hint):
        sound = tables(hint, junk, complete=not isinstance(field.default, hint))
    elif get_args(hint) == (float, float):
        sound = st.lists(_number(low, high), min_size=2, max_size=2)
    elif get_origin(hint) is tuple:
        sound = st.lists(tables(get_args(hint)[0], junk, complete=True), max_size=3)
    elif issubclass(hint, enum.Enum):
        sound = st.sampled_from([member.name.lower() for member in hint])
    else:
        sound = st.booleans() if hint is bool else st.sampled_from(["a", "b"])
    return sound | JUNK if junk else sound


def tables(kind, junk=False, complete=False):
    """Dicts with a few of a dataclass's keys. `complete` adds those that are required."""
    hints = get_type_hints(kind)
    fields = {field.name: field for field in dataclasses.fields(kind)}
    values = {k: _value(hints[k], field, junk) for k, field in fields.items() if k not in _LEFT_OUT}
    needed = {k for k in values if fields[k].default is dataclasses.MISSING and complete}
    needed |= {"gap"} & values.keys()
    keys = st.sets(st.sampled_from(sorted(values)), max_size=3)
    return keys.flatmap(
        lambda some: st.fixed_dictionaries({k: values[k] for k in sorted(some | needed)})
    )
