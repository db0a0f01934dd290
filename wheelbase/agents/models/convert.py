"""From a user's model to a Policy, which must then act as the model does."""

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from torch import nn

from wheelbase.agents.learned.features import Memory
from wheelbase.agents.learned.policy import Policy, outline
from wheelbase.agents.models.feed import Arrangement
from wheelbase.agents.models.model import Model
from wheelbase.agents.models.saved import WHOLE, SavedModel, read_model
from wheelbase.agents.models.settings import settings_for
from wheelbase.briefing import Briefing, Layout, Vector
from wheelbase.compiled.records import Floats, Ints
from wheelbase.envs.highway_fast.scenario import checked_config
from wheelbase.envs.mixture import build_task
from wheelbase.errors import InputError
from wheelbase.registry import find_task

TOLERANCE = 1e-3  # of an action in [-1, 1]. Rounding stays far below it, and a mistake far above.
_TIE = 1e-5  # two choices whose outputs are as near as this share of their size are equally good
_ENVS, _STEPS = 16, 256
_EPISODE_STEPS = 100  # so that the check sees episodes begin
# The layers from the features to the action, within a policy of each kind.
_ACTORS = (
    ("mlp_extractor.policy_net", "action_net"),  # PPO, A2C
    ("actor.latent_pi", "actor.mu"),  # SAC
    ("actor.mu",),  # TD3, DDPG
    ("q_net.q_net",),  # DQN
)
_ACTIVATIONS: dict[type, str] = {nn.Tanh: "tanh", nn.ReLU: "relu"}


class Conversion(NamedTuple):
    policy: Policy
    statistics: Path | None
    observations: int  # on which it was compared with the model
    largest_difference: float


def convert(
    path: Path, task: str, options: Mapping[str, Any], statistics: str | None = None
) -> Conversion:
    settings = settings_for(path, {"statistics": statistics})
    saved = read_model(path)
    layers, activation = _network(saved)
    model = Model(saved, settings, "with --statistics")
    options = model.env_options(task, options) | dict(options)
    if model.config:  # so that the policy file knows it too
        options["config"] = model.config | checked_config(options.get("config"))
    briefing = build_task(task, options).briefing
    if briefing.layout.pictures:
        raise _refusal(saved, "reads pictures")
    if briefing.layout.goal:
        raise _refusal(saved, "reads goals")
    model.check(briefing)

    how = model.arrangements(briefing)[WHOLE]
    inputs = _inputs_of_features(how, briefing.layout)
    weights, bias = layers[0]
    if len(weights) != len(inputs):
        raise _refusal(saved, "has a features extractor of its own")
    mean, scale = _normalisation(how, inputs)
    policy = Policy(
        env_id=find_task(task).id,
        options=options | {"observation": briefing.observation},
        layout=outline(briefing.layout.fields),
        actions=outline(briefing.actions.fields),
        memory=_memory(how, mean),
        mean=mean,
        scale=scale,
        layers=[(weights[inputs], bias), *layers[1:]],
        activation=activation,
        squashed=saved.policy.squash_output,
        seed=saved.seed,
        choices=briefing.actions.choices,
        limit=how.scaling.limit if how.scaling and math.isfinite(how.scaling.limit) else None,
    )
    difference = _largest_difference(policy, model, briefing)
    if not difference <= TOLERANCE:
        amount = "in its choices" if policy.choices else f"by up to {difference:.2g}"
        raise _refusal(saved, f"acts otherwise than its layers alone, {amount}")
    used = model.statistics.path if model.statistics and model.statistics.scalings else None
    return Conversion(policy, used, _ENVS * _STEPS, difference)


def _refusal(saved: SavedModel, reason: str) -> InputError:
    return InputError(
        f"{saved.path} {reason}, so a policy file cannot hold it. "
        f"Run it as it is: wheelbase bench TASK --agents {saved.path}"
    )


def _network(saved: SavedModel) -> tuple[list[tuple[Vector, Vector]], str]:
    """Its layers' weights and biases, and the activation between them."""
    if saved.is_recurrent:
        raise _refusal(saved, f"is recurrent (a {type(saved.policy).__name__}, with an LSTM)")
    named = dict(saved.policy.named_modules(remove_duplicate=False))
    if any(isinstance(module, nn.Conv2d) for module in named.values()):
        raise _refusal(saved, "is convolutional")
    actor = next((names for names in _ACTORS if set(names) <= named.keys()), None)
    if actor is None:
        raise _refusal(saved, f"has a {type(saved.policy).__name__}")
    modules = _leaves([named[name] for name in actor])
    if saved.policy.squash_output and modules and isinstance(modules[-1], nn.Tanh):
        modules.pop()  # TD3's squashing is a layer
    kinds = {type(module) for module in modules} - {nn.Linear}
    if len(kinds) > 1 or not kinds <= _ACTIVATIONS.keys():
        names = " and ".join(sorted(kind.__name__ for kind in kinds))
        raise _refusal(saved, f"has layers of {names}, not of Tanh or ReLU alone")
    layers = [_arrays(module) for module in modules if isinstance(module, nn.Linear)]
    widths = [weights.shape for weights, _ in layers]
    if any(before[1] != after[0] for before, after in itertools.pairwise(widths)):
        raise _refusal(saved, "has layers that are not one chain")
    return layers, _ACTIVATIONS[kinds.pop()] if kinds else "tanh"


def _leaves(modules: Sequence[nn.Module]) -> list[nn.Module]:
    leaves = []
    for module in modules:
        leaves += _leaves(list(module)) if isinstance(module, nn.Sequential) else [module]
    return leaves


def _arrays(layer: nn.Linear) -> tuple[Vector, Vector]:
    weights = layer.weight.detach().numpy().T.copy()
    if layer.bias is None:
        return weights, np.zeros(layer.out_features, np.float32)
    return weights, layer.bias.detach().numpy().copy()


def _inputs_of_features(how: Arrangement, layout: Layout) -> Ints:
    """For each of a History's features, which input of the model's network it is."""
    places = np.arange(how.frames * layout.size).reshape(how.frames, layout.size)
    of_inputs = how.join(places.reshape(how.frames, 1, *how.frame)).ravel()
    of_features = np.hstack([places[:, where] for where in layout.slices.values()]).ravel()
    return np.argsort(of_inputs)[of_features]


def _normalisation(how: Arrangement, inputs: Ints) -> tuple[Any, Any]:
    """The mean and the scale of each feature."""
    if how.scaling is None:
        return np.zeros(len(inputs), np.float32), np.ones(len(inputs), np.float32)
    moments = np.stack([how.scaling.mean, how.scaling.deviation])
    if how.scales_each_frame:
        moments = how.join([moments] * how.frames)
    mean, scale = moments.reshape(2, -1)[:, inputs]
    return mean, scale


def _memory(how: Arrangement, mean: Floats) -> Memory:
    lags = tuple(reversed(range(how.frames)))
    if how.frames == 1 or how.padding == "first":
        return Memory(lags=lags)
    width = len(mean) // how.frames
    # Zeros that are added after normalising stand for the mean.
    padding = mean[:width] if how.scales_each_frame else np.zeros(width)
    return Memory(lags=lags, padding=tuple(padding.tolist()))


def _largest_difference(policy: Policy, model: Model, briefing: Briefing) -> float:
    """Between their actions, on envs that the model drives and on as many driven at random."""
    envs = gym.make_vec(
        policy.env_id,
        _ENVS,
        autoreset_mode=gym.vector.AutoresetMode.SAME_STEP,
        max_episode_steps=_EPISODE_STEPS,
        **policy.options,
    )
    envs.action_space.seed(0)
    history, original = policy.history(briefing, _ENVS), model.driver(briefing, _ENVS)
    observations, _ = envs.reset(seed=0)
    starts, differences = np.ones(_ENVS, bool), []
    for _ in range(_STEPS):
        actions = original(observations, starts)
        differences.append(_difference(policy, history.add(observations, starts), actions))
        actions[::2] = envs.action_space.sample()[::2]
        observations, _, terminated, truncated, _ = envs.step(actions)
        starts = terminated | truncated
    envs.close()
    return float(np.max(differences))


def _difference(policy: Policy, features: Vector, actions: Any) -> float:
    """Another choice counts as 1, unless only rounding parts it from the policy's."""
    if not policy.choices:
        return float(np.abs(policy.act(features) - actions).max())
    outputs = policy.outputs(features)
    shortfall = outputs.max(axis=1) - outputs[np.arange(len(actions)), actions]
    return 0.0 if (shortfall <= _TIE * np.abs(outputs).max(axis=1)).all() else 1.0
