"""Policies that share a name, each for its own kind of vehicle."""

from collections.abc import Mapping, Sequence
from typing import Any

from wheelbase.agents.network import Driver, Network
from wheelbase.briefing import Briefing
from wheelbase.errors import InputError


class Variants(Network):
    """The first that fits an env drives it. They all have one observation and one `repeat`."""

    def __init__(self, policies: Sequence[Network]) -> None:
        self._policies = policies
        self.observations = getattr(policies[0], "observations", ())

    def env_options(self, task: str, given: Mapping[str, Any]) -> dict[str, Any]:
        return self._policies[0].env_options(task, given)

    def check(self, briefing: Briefing) -> None:
        self.fitting(briefing)

    def driver(self, briefing: Briefing, envs: int, row_by_row: bool = False) -> Driver:
        return self.fitting(briefing).driver(briefing, envs, row_by_row)

    def fitting(self, briefing: Briefing) -> Network:
        refusals = []
        for policy in self._policies:
            try:
                policy.check(briefing)
            except InputError as refusal:
                refusals.append(refusal)
            else:
                return policy
        raise refusals[0]
