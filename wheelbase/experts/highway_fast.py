"""HighwayFast's expert: a beam search over the choices, on a model made from the true state."""

import math
from typing import Any

import numpy as np

from wheelbase.briefing import Briefing, Vector
from wheelbase.compiled.records import Floats, Ints
from wheelbase.envs.actions import action_reader
from wheelbase.envs.batch import Batch
from wheelbase.envs.highway_fast.starts import place_cars
from wheelbase.envs.loop import REPORT, STEP

_LOOKAHEAD = 15.0  # [s]
_WIDTH = 18  # futures kept at each depth
_STRETCH = 8.0  # [m] of road within which two futures count as alike
_ROUNDING = 1e-6  # [s] of a timer as observed, which could make its driver think a tick early


class Expert:
    """The model is the task's own kernels, given only the cars that `observation="state"` lists."""

    observations = ("state",)

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._choices = briefing, len(briefing.actions.choices)
        self._options: dict[str, Any] = {}
        size = _WIDTH * self._choices
        self._actions = action_reader(briefing.actions, (size,))(np.arange(size) % self._choices)
        self.reset()

    def reset(self, seed: int | None = None) -> None:
        briefing = self._briefing
        options = {key: getattr(briefing, key) for key in ("latency", "repeat")}
        options["config"] = briefing.priors["config"]
        if options != self._options:
            self._options, self._model = options, Batch(briefing.id, options, len(self._actions))
            self._model.start(np.ones(self._model.size, bool), {0: 0})

    def act(self, observation: Vector) -> int:
        seen, model = self._briefing.layout.decode(observation), self._model
        cars = {name: column[seen["presence"] > 0.5] for name, column in seen.items()}
        cars["timer"] -= _ROUNDING
        place_cars(model.states[:1], model.task.setup.road, cars)
        kept, returns, first_choices = np.zeros(1, np.int64), np.zeros(1), np.zeros(1, np.int64)
        for depth in range(math.ceil(_LOOKAHEAD / self._briefing.period)):
            rewards = self._try_every_choice(kept)
            tried = np.arange(len(rewards))
            parents = kept[tried // self._choices]
            survivors = tried[model.states["outcome"][tried] == 0]
            if not survivors.size:  # then it puts off the crash for as long as it can
                break
            returns = returns[parents] + rewards
            first_choices = first_choices[parents] if depth else tried
            kept = self._most_promising(survivors, returns)
        return int(first_choices[kept[returns[kept].argmax()]])

    def _try_every_choice(self, kept: Ints) -> Floats:
        """Step a copy of each of these futures with each choice. Gives the rewards."""
        model, count = self._model, len(kept) * self._choices
        words = model.states.view(np.int64).reshape(model.size, -1)  # quicker to copy than records
        words[:count].reshape(len(kept), self._choices, -1)[:] = words[kept, None]
        orders = model.orders(np.where(np.arange(model.size) < count, STEP, REPORT))
        return model.results.batched(model.carry_out(orders, self._actions)[1])[0][:count]

    def _most_promising(self, futures: Ints, returns: Floats) -> Ints:
        """The best of each kind. A third are the hindmost, as those most often have a way out."""
        futures = futures[np.argsort(-returns[futures], kind="stable")]
        traffic = self._model.states["traffic"]
        ego = futures, traffic["ego"][futures]
        stretch = traffic["station"][ego] // _STRETCH
        kinds = zip(stretch, traffic["lane"][ego], traffic["desired_speed"][ego], strict=True)
        best: dict[Any, int] = {}
        for kind, future in zip(kinds, futures.tolist(), strict=True):
            best.setdefault(kind, future)
        hindmost = [best.pop(kind) for kind in sorted(best)[: _WIDTH // 3]]
        return np.array([*hindmost, *best.values()][:_WIDTH])
