"""One agent on one seed of one task."""

import contextlib
import dataclasses
import functools
import itertools
import json
import math
import shlex
import statistics
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import gymnasium as gym
from gymnasium.vector.utils import CloudpickleWrapper

from wheelbase.agents.lookup import find_agent, make_agent, readable_observations
from wheelbase.agents.network import Network
from wheelbase.agents.protocol import Agent, Builder, seed_for
from wheelbase.bench.blame import AgentError, blaming_agent
from wheelbase.envs.actions import canonical_action
from wheelbase.envs.mixture import complete_options
from wheelbase.envs.options import plain
from wheelbase.envs.scenario import read_sources
from wheelbase.errors import InputError, checked_number
from wheelbase.hardware import OnRobot
from wheelbase.registry import Entry, find_task
from wheelbase.world.outcome import Outcome, Rule

# Benchmark episode i has this seed plus i. Training keeps below it.
FIRST_BENCHMARK_SEED = 1_000_000_000


@dataclass(frozen=True)
class Trial:
    """An agent on a task with some options."""

    task: str  # as `find_task` takes it
    agent: str
    options: Mapping[str, Any] = field(default_factory=dict)
    robot: Mapping[str, Any] = field(default_factory=dict)  # OnRobot's arguments, if it is on one
    # The agent's class, if it was given as such. So wrapped, it reaches a worker from a notebook.
    builder: CloudpickleWrapper | None = None

    @property
    def entry(self) -> Entry:
        return find_task(self.task)

    @property
    def key(self) -> str:
        return json.dumps([self.task, self.agent, self.options, self.robot], sort_keys=True)

    def find_builder(self) -> Builder:
        if self.builder:
            return cast(Builder, self.builder.fn)
        return find_agent(self.agent, self.task)

    def make_agent(self, env: gym.Env[Any, Any]) -> Agent:
        return make_agent(self.find_builder() if self.builder else self.agent, env)

    @property
    def env_options(self) -> dict[str, Any]:
        """The options, with the agent's own observation, action and repeat unless they are set."""
        builder = self.find_builder()
        modes = readable_observations(builder) or self.entry.load().options_type.observations
        own: dict[str, Any] = {"observation": modes[0]}
        if isinstance(builder, Network):
            given = {k: v for k, v in self.options.items() if k != "max_episode_steps"}
            own |= builder.env_options(self.task, given)
        options = own | dict(self.options)
        if "max_episode_steps" in options:
            limit = checked_number("max_episode_steps", options["max_episode_steps"], 1, 10**9)
            if "repeat" not in self.options:  # the same seconds as for the other agents
                options["max_episode_steps"] = math.ceil(limit / own.get("repeat", 1))
        return options

    @property
    def task_options(self) -> dict[str, Any]:
        """The env's options, less the time limit, which is Gymnasium's."""
        options = self.env_options
        options.pop("max_episode_steps", None)
        return options

    def complete_options(self) -> dict[str, Any]:
        return complete_options(self.task, self.task_options)

    def make_options(self) -> dict[str, Any]:
        """All that `gym.make` is given."""
        # Checked first, as Gymnasium would take some keys for its own.
        repeat = self.entry.load().options_type.parse(self.task_options).repeat
        # Every agent gets the same time in seconds, however long its actions last.
        return {"max_episode_steps": self.entry.time_limit(repeat), **self.env_options}

    def make_env(self) -> gym.Env[Any, Any]:
        env = gym.make(self.entry.id, **self.make_options())
        if not self.robot:
            return env
        # An agent that compiles in its first steps would be taken to have stalled.
        list(itertools.islice(moments(env, self.make_agent(env), 0), 100))
        return OnRobot(env, **self.robot)

    def replay_command(self, seed: int) -> str:
        """A class that was given as such is named by its module, if that can be imported."""
        agent = self.agent
        if self.builder:
            agent = _import_path(self.find_builder())
        if not agent:
            return ""
        words = ["wheelbase", "run", self.task, "--agent", agent, "--seed", str(seed)]
        for key, value in self.options.items():
            words += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
        return shlex.join([*words, "--watch"])


def _import_path(builder: Any) -> str:
    module = getattr(builder, "__module__", "__main__")
    name = getattr(builder, "__qualname__", "")
    is_importable = getattr(sys.modules.get(module), name, None) is builder
    return f"{module}:{name}" if is_importable and module != "__main__" else ""


class Moment(NamedTuple):
    """The start of an episode, or the result of a step."""

    observation: Any
    reward: float
    ended: bool
    info: dict[str, Any]
    decision_time: float = math.nan
    action: Any = None


@dataclass(frozen=True)
class Episode:
    seed: int
    outcome: str  # an Outcome's name in lower case, "timeout", or "error" if the agent raised
    total_reward: float
    steps: int
    decision_time: float  # the median [s]
    info: Mapping[str, Any]  # of the last step
    error: str = ""
    error_place: str = ""  # the file and line, if it was in the agent's own code
    traceback: str = ""

    @property
    def broken_rule(self) -> str:
        """In words. Empty if it broke none."""
        names = {rule.value: rule.name.lower().replace("_", " ") for rule in Rule if rule}
        return names.get(self.info.get("broken_rule", 0), "")


def moments(env: gym.Env[Any, Any], agent: Agent, seed: int) -> Iterator[Moment]:
    """Play an episode. A fault of the agent comes out as an AgentError, chained to its cause."""
    observation, info = env.reset(seed=seed)
    blaming_agent(lambda: agent.reset(seed=seed_for(observation)))
    moment = Moment(observation, 0.0, False, info)
    yield moment
    briefing = env.get_wrapper_attr("briefing")
    actions, has_goal = briefing.actions, briefing.layout.goal
    while not moment.ended:
        start = time.perf_counter()
        action = blaming_agent(_act, agent, moment.observation)
        spent = time.perf_counter() - start
        action = blaming_agent(canonical_action, actions, action)
        observation, reward, terminated, truncated, info = env.step(action)
        if has_goal:  # whose own reward could not be compared with other agents'
            reward = sum(value for key, value in info.items() if key.startswith("reward_"))
        moment = Moment(observation, float(reward), terminated or truncated, info, spent, action)
        yield moment


def _act(agent: Agent, observation: Any) -> Any:
    """Looks the method up too, so that an agent with none is blamed."""
    return agent.act(observation)


def play(env: gym.Env[Any, Any], trial: Trial, seed: int) -> Iterator[Moment]:
    """As `moments`, with a new agent, which is also blamed if it cannot be built."""
    return moments(env, blaming_agent(trial.make_agent, env), seed)


def outcome_name(info: Mapping[str, Any]) -> str:
    """Why a finished episode ended."""
    if info.get("stop_reason"):
        return "stopped"
    if info.get("truth") == "unknown":
        return "unknown"
    if info["outcome"]:
        return Outcome(info["outcome"]).name.lower()
    return "success" if info["is_success"] else "timeout"


def run_episode(trial: Trial, seed: int) -> Episode:
    """Each episode gets a new agent, so that none depends on which ran before it."""
    if trial.robot:  # closed after each episode, so that nothing leaves it moving
        with contextlib.closing(trial.make_env()) as env:
            episode = _play(env, trial, seed)
        if fault := episode.info.get("fault"):  # the next episode would arm the robot again
            raise InputError(f"The robot was disarmed: {fault}. Mend that, then run this again.")
        return episode
    return _play(shared_env(trial), trial, seed)


def shared_env(trial: Trial) -> gym.Env[Any, Any]:
    """An env to use again, until its scenario's file changes. Each of Dask's threads has one."""
    options = plain("options", trial.env_options)
    scenarios = json.dumps(read_sources(options.get("scenario"), trial.entry))
    return _env(trial.task, trial.agent, json.dumps(options), scenarios, threading.get_ident())


def _play(env: gym.Env[Any, Any], trial: Trial, seed: int) -> Episode:
    played = []
    try:
        for moment in play(env, trial, seed):
            played.append(moment._replace(observation=None))
    except AgentError as fault:
        episode = tally(seed, played, str(fault))
        return dataclasses.replace(episode, error_place=fault.place, traceback=fault.traceback)
    return tally(seed, played)


def tally(seed: int, played: Sequence[Moment], error: str = "") -> Episode:
    steps, info = played[1:], played[-1].info if played else {}
    outcome = "error" if error else outcome_name(info) if played[-1].ended else "unfinished"
    total = math.fsum(step.reward for step in steps)
    decision_time = statistics.median([step.decision_time for step in steps] or [math.nan])
    return Episode(seed, outcome, total, len(steps), decision_time, info, error)


@functools.lru_cache(maxsize=32)
def _env(task: str, agent: str, options: str, scenarios: str, thread: int) -> gym.Env[Any, Any]:
    """No two agents share one, as either might change its Briefing."""
    return Trial(task, "random", json.loads(options)).make_env()
