"""Cloning a baseline, with DAgger (Ross, Gordon and Bagnell)."""

from collections.abc import Callable
from typing import cast

import numpy as np
import torch
from torch import nn

from wheelbase.agents.lookup import make_agent
from wheelbase.agents.training.mixture import Mixture
from wheelbase.agents.training.recipe import Imitation
from wheelbase.briefing import Vector

_BATCH = 256
_LEAST_VARIANCE = 1e-6


def lessons(
    envs: Mixture,
    plan: Imitation,
    pupil: Callable[[Vector], Vector] | None,
    generator: np.random.Generator,
) -> tuple[Vector, Vector]:
    """Features, and what the teacher would do on them. The pupil drives, if there is one."""
    teachers = [make_agent(plan.teacher, briefing) for briefing in envs.briefings]
    fresh, features, labels = np.ones(envs.num_envs, bool), [], []
    envs.reset()
    # A teacher that drives is shaken by slow noise, of another strength in each env.
    strength, sway = plan.noise * generator.random((envs.num_envs, 1)), 0.0
    for step in range(plan.steps // envs.num_envs):
        for env in np.flatnonzero(fresh).tolist():
            teachers[env].reset(seed=env)
        advice = np.array(
            [t.act(seen) for t, seen in zip(teachers, envs.observations, strict=True)]
        )
        if step % plan.stride == 0:
            features.append(envs.features)
            labels.append(advice)
        sway = 0.8 * sway + 0.6 * generator.standard_normal(advice.shape)  # type: ignore[assignment]
        drift = pupil(envs.features) - advice if pupil else strength * sway
        fresh = envs.step(advice + np.clip(drift, -plan.leash, plan.leash))[2]
    return np.concatenate(features), np.concatenate(labels)


def study(
    actor: nn.Sequential, features: Vector, labels: Vector, plan: Imitation, squashed: bool
) -> None:
    """Fit the actor to the labels, on normalised features."""
    inputs, targets = torch.from_numpy(features), torch.from_numpy(labels)
    if not plan.whiten:
        _fit(actor, inputs, targets, plan.epochs, squashed)
        return
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(features.T)))
    whitening = torch.from_numpy(axes / np.sqrt(variances + _LEAST_VARIANCE)).float()
    first = cast(nn.Linear, actor[0])
    first.reset_parameters()
    _fit(actor, inputs @ whitening, targets, plan.epochs, squashed)
    first.weight.data = first.weight.data @ whitening.T


def _fit(
    actor: nn.Module, inputs: torch.Tensor, targets: torch.Tensor, epochs: int, squashed: bool
) -> None:
    """A nearly absolute loss makes the actor take sides in a dilemma."""
    spread = targets.std(dim=0) + 1e-3
    optimiser = torch.optim.AdamW(actor.parameters(), fused=True)
    updates = epochs * -(-len(inputs) // _BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 1.5e-3, total_steps=updates + 10)
    for _ in range(epochs):
        for rows in torch.split(torch.randperm(len(inputs)), _BATCH):
            actions = torch.tanh(actor(inputs[rows])) if squashed else actor(inputs[rows])
            loss = nn.functional.smooth_l1_loss(actions / spread, targets[rows] / spread, beta=0.2)
            optimiser.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            optimiser.step()
            schedule.step()
