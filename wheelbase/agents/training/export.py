"""From a Stable-Baselines3 model to a Policy."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3 import PPO, SAC
from torch import nn

from wheelbase.agents.learned.features import Memory
from wheelbase.agents.learned.policy import Policy, fields_read, outline, require_vectors
from wheelbase.envs.mixture import build_task
from wheelbase.errors import InputError, note
from wheelbase.registry import find_task


def actor_of(model: PPO | SAC) -> nn.Sequential:
    """The layers from features to the mean action, before any squashing."""
    if isinstance(model, SAC):
        return nn.Sequential(*model.actor.latent_pi, model.actor.mu)
    return nn.Sequential(*model.policy.mlp_extractor.policy_net, model.policy.action_net)


def export(
    model: PPO | SAC, task: str, options: dict[str, Any], memory: Memory, **rest: Any
) -> Policy:
    """`rest` is other fields of the Policy. With no `mean` and `scale`, features pass unchanged."""
    briefing, modules = build_task(task, options).briefing, list(actor_of(model))
    kinds = {type(module) for module in modules} - {nn.Linear}
    if not (kinds <= {nn.Tanh} or kinds == {nn.ReLU}):
        raise InputError("Only a plain MlpPolicy with tanh or ReLU can be converted.")
    linear = [module for module in modules if isinstance(module, nn.Linear)]
    layers = [(m.weight.detach().numpy().T.copy(), m.bias.detach().numpy().copy()) for m in linear]
    zeros = np.zeros(len(layers[0][0]), np.float32)
    rest = {"mean": zeros, "scale": zeros + 1.0, **rest}
    return Policy(
        env_id=find_task(task).id,
        options=options,
        layout=fields_read(memory, briefing.layout),
        actions=outline(briefing.actions.fields),
        memory=memory,
        layers=layers,
        activation="relu" if nn.ReLU in kinds else "tanh",
        squashed=model.policy.squash_output,
        **rest,
    )


def convert(path: Path, task: str, options: dict[str, Any]) -> Policy:
    """A user's PPO or SAC model, trained on the env's own observations."""
    briefing = build_task(task, options).briefing
    require_vectors(briefing)
    try:
        with zipfile.ZipFile(path) as archive:
            algorithm = SAC if "actor.optimizer.pth" in archive.namelist() else PPO
            archive.getinfo("policy.pth")
    except (zipfile.BadZipFile, KeyError):
        raise InputError(f"{path} is not a model saved by Stable-Baselines3.") from None
    note(f"Loading {path} runs any code that is in it. Convert only files that you trust.")
    model: PPO | SAC = algorithm.load(path, device="cpu")
    spaces = (briefing.layout.space(), briefing.actions.space())
    if briefing.layout.pictures or (model.observation_space, model.action_space) != spaces:
        raise InputError(f"{path} was not trained on the flat observations of {briefing.task}.")
    if any(True for _ in getattr(model, "actor", model.policy).features_extractor.parameters()):
        raise InputError(f"{path} has a features extractor of its own, which cannot be converted.")
    return export(model, task, options, Memory(), seed=model.seed)
