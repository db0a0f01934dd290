"""Cloning a baseline, with DAgger (Ross, Gordon and Bagnell)."""

from collections.abc import Callable

import numpy as np
import torch
from torch import nn

from wheelbase.agents.learned.policy import normalised
from wheelbase.agents.lookup import make_agent
from wheelbase.agents.training.mixture import Mixture
from wheelbase.agents.training.recipe import Imitation
from wheelbase.briefing import Vector

_BATCH = 256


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
    for _ in range(plan.steps // envs.num_envs):
        for env in np.flatnonzero(fresh).tolist():
            teachers[env].reset(seed=env)
        advice = np.array(
            [t.act(seen) for t, seen in zip(teachers, envs.observations, strict=True)]
        )
        features.append(envs.features)
        labels.append(advice)
        sway = 0.8 * sway + 0.6 * generator.standard_normal(advice.shape)  # type: ignore[assignment]
        drift = pupil(envs.features) - advice if pupil else strength * sway
        fresh = envs.step(advice + np.clip(drift, -plan.leash, plan.leash))[2]
    return np.concatenate(features), np.concatenate(labels)


def study(
    actor: nn.Module, envs: Mixture, features: Vector, labels: Vector, epochs: int, squashed: bool
) -> None:
    """Fit the actor to the labels. A nearly absolute loss makes it take sides in a dilemma."""
    inputs, targets = (
        torch.from_numpy(normalised(features, envs.mean, envs.scale)),
        torch.from_numpy(labels),
    )
    spread = targets.std(dim=0) + 1e-3
    optimiser, updates = (
        torch.optim.AdamW(actor.parameters(), fused=True),
        epochs * -(-len(inputs) // _BATCH),
    )
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 1.5e-3, total_steps=updates + 10)
    for _ in range(epochs):
        for rows in torch.split(torch.randperm(len(inputs)), _BATCH):
            actions = torch.tanh(actor(inputs[rows])) if squashed else actor(inputs[rows])
            loss = nn.functional.smooth_l1_loss(actions / spread, targets[rows] / spread, beta=0.2)
            optimiser.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            optimiser.step()
            schedule.step()
