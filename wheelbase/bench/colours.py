"""The colour of each agent and each outcome, the same in every figure."""

import itertools
from collections.abc import Sequence

from wheelbase.bench.comparison import CEILING, FLOOR, Comparison
from wheelbase.render.figures import COLOURS

_BLUE, _ORANGE, _GREEN, _PINK, _RED, _SKY, _GREY = COLOURS
_BY_NAME = {FLOOR: _GREY, CEILING: "#1c1f26", "ppo": _ORANGE, "clone": _RED, "supervised": _RED}
_PROGRAMMED = (_BLUE, _GREEN, _SKY, _PINK)  # in the registry's order, the reference first
_PROBE = "#b5a27f"
_USERS = ("#7b2fbf", "#d4145a", "#7a8b00", "#00a3a3", "#8c4a1d", "#332288")

OUTCOME_COLOURS = {
    "success": "#8fd0a8",
    "inaccurate": "#f5dd8c",
    "too_slow": "#bcd7ee",
    "timeout": "#d5d8de",
    "violation": "#d3b5e3",
    "off_road": "#f7b980",
    "collision": "#ee8a80",
    "error": "#a98f86",
    "stopped": "#9fb3b8",
    "unknown": "#eceef1",
}


def agent_colours(comparisons: Sequence[Comparison]) -> dict[str, str]:
    """By name. A shipped agent's does not depend on which others ran."""
    colours: dict[str, str] = {}
    spare = itertools.cycle(_USERS)
    for comparison in comparisons:
        programmed = dict(zip(comparison.entry.agents, itertools.cycle(_PROGRAMMED)))
        shipped = programmed | _BY_NAME
        for agent in (score.agent for score in comparison.scores):
            if agent in shipped:
                colours.setdefault(agent, shipped[agent])
            elif agent.startswith("probe-"):
                colours[agent] = _PROBE
            elif agent not in colours:
                colours[agent] = next(spare)
    return colours
