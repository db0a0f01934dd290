"""One training run: imitation, then reinforcement learning, with evaluation and checkpoints."""

import dataclasses
import hashlib
import json
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC

from wheelbase.agents.learned.policy import Policy, normalised
from wheelbase.agents.lookup import builder_for
from wheelbase.agents.training.export import actor_of, export
from wheelbase.agents.training.imitation import lessons, study
from wheelbase.agents.training.mixture import LEAST_SCALE, Mixture
from wheelbase.agents.training.networks import QuickPolicy
from wheelbase.agents.training.recipe import FIRST_EVALUATION_SEED, SEEDS_FOR_A_RUN, Recipe, Stage
from wheelbase.envs.scenario import read_sources
from wheelbase.errors import note
from wheelbase.formats.output import whole_file, write_csv
from wheelbase.registry import find_task

CURVE_FORMAT = 1


def evaluate(policy: Policy, task: str, recipe: Recipe) -> dict[str, float]:
    """Means over one episode of each evaluation seed."""
    recipe = dataclasses.replace(recipe, endless=False, levels=())
    envs = Mixture(task, recipe, recipe.evaluation_episodes, FIRST_EVALUATION_SEED)
    envs.reset()
    totals = {key: np.zeros(envs.num_envs) for key in ("return", "is_success", "collision")}
    running = np.ones(envs.num_envs, bool)
    while running.any():
        _, rewards, dones, infos = envs.step(policy.act(envs.features))
        totals["return"] += running * rewards / recipe.reward_scale
        for env in np.flatnonzero(running & dones).tolist():
            totals["is_success"][env] = infos[env]["is_success"]
            totals["collision"][env] = infos[env]["collision"]
        running &= ~dones
    return {key: float(values.mean()) for key, values in totals.items()}


class Trainer:
    """Keeps the best policy at `out`. Until it ends, a checkpoint beside that lets it resume."""

    def __init__(
        self, task: str, recipe: Recipe, out: Path, progress: Callable[[int, int], None]
    ) -> None:
        self._task, self._recipe, self._out, self._progress = task, recipe, out, progress
        self._first_seed = recipe.seed * SEEDS_FOR_A_RUN
        self._envs = Mixture(task, recipe, recipe.envs, self._first_seed)
        for stage in recipe.curriculum:  # a mistake in one must not wait until it is reached
            Mixture(task, recipe, len(stage.mixture), self._first_seed, stage)
        self._plan = plan = recipe.imitation
        if plan.teacher:
            builder_for(plan.teacher, self._envs.briefings[0])
        self._rounds = plan.rounds if plan.teacher else 0
        self.model = self._build_model(self._first_seed)
        self.curve: list[dict[str, Any]] = []
        self._lessons: list[Any] = []
        self._began_at = 0  # the steps that had been taken when this network began the curriculum
        scenarios = [read_sources(one.get("scenario"), find_task(task)) for one in recipe.mixture]
        run = json.dumps([task, dataclasses.asdict(recipe), scenarios])
        name = hashlib.sha256(run.encode()).hexdigest()
        self._checkpoint = out.with_name(f"{out.stem}.unfinished-{name[:8]}.pt")
        self._started = time.monotonic()

    def run(self) -> None:
        if self._checkpoint.exists():
            self._resume()
        while len(self.curve) < self._rounds:
            self._imitate()
            self._take_stock()
        if not self.curve:
            self._measure_features()
        while self.model.num_timesteps < self._recipe.steps:
            self._reinforce()
            self._take_stock()
        self._checkpoint.unlink(missing_ok=True)

    def policy(self) -> Policy:
        recipe, envs = self._recipe, self._envs
        about = {"recipe": dataclasses.asdict(recipe), "seed": recipe.seed}
        return export(
            self.model,
            self._task,
            recipe.policy_options(),
            recipe.memory,
            mean=envs.mean,
            scale=envs.scale,
            levels=recipe.levels,
            **about,
        )

    def _build_model(self, seed: int) -> PPO | SAC:
        recipe = self._recipe
        shared: dict[str, Any] = {
            "gamma": recipe.discount,
            "batch_size": recipe.batch,
            "device": "cpu",
        }
        shared |= {"policy_kwargs": {"net_arch": list(recipe.hidden)}, "seed": seed}
        if recipe.algorithm == "sac":
            return SAC(
                "MlpPolicy", self._envs, buffer_size=300_000, gradient_steps=recipe.epochs, **shared
            )
        if recipe.activation == "relu":
            shared["policy_kwargs"]["activation_fn"] = torch.nn.ReLU
        shared["policy_kwargs"]["bfloat16"] = recipe.bfloat16
        model = PPO(
            QuickPolicy,
            self._envs,
            n_steps=recipe.rollout,
            n_epochs=recipe.epochs,
            gae_lambda=recipe.gae_lambda,
            target_kl=0.03,
            **shared,
        )
        if not recipe.levels:
            self._set_exploration(model, 0.0)
        return model

    def _set_exploration(self, model: PPO, done: float) -> None:
        recipe, logs = self._recipe, model.policy.log_std
        first, last = (
            np.log(np.resize(deviations, logs.shape))
            for deviations in (recipe.exploration, recipe.last_exploration or recipe.exploration)
        )
        logs.data[:] = torch.from_numpy(first + done * (last - first))
        logs.requires_grad_(not recipe.last_exploration)

    def _normalise_by(self, features: Any) -> None:
        self._envs.mean[:] = features.mean(0)
        self._envs.scale[:] = np.maximum(features.std(0), LEAST_SCALE)

    def _measure_features(self) -> None:
        envs, generator, seen = self._envs, np.random.default_rng(self._first_seed), []
        envs.reset()
        shape = (envs.num_envs, envs.briefings[0].actions.size)
        counts = [len(levels) for levels in self._recipe.levels]
        for _ in range(200):
            if counts:
                envs.step(generator.integers(counts, size=shape))
            else:
                envs.step(generator.uniform(-1.0, 1.0, shape))
            seen.append(envs.features)
        self._normalise_by(np.concatenate(seen))

    def _imitate(self) -> None:
        plan, seed = self._plan, self._first_seed + 10_000 + 100 * len(self.curve)
        count = min(max(plan.steps // (2 * plan.episode_steps), len(self._recipe.mixture)), 100)
        envs = Mixture(self._task, self._recipe, count, seed, max_episode_steps=plan.episode_steps)
        pupil = self.policy().act if self._lessons else None
        self._lessons.append(lessons(envs, plan, pupil, np.random.default_rng(seed)))
        features, labels = (np.concatenate(column) for column in zip(*self._lessons, strict=True))
        if not self.curve:
            self._normalise_by(features)
        inputs = normalised(features, self._envs.mean, self._envs.scale)
        study(actor_of(self.model), inputs, labels, plan, self.model.policy.squash_output)

    def _reinforce(self) -> None:
        recipe, model = self._recipe, self.model
        waiting = recipe.critic_steps - model.num_timesteps if isinstance(model, PPO) else 0
        for parameter in actor_of(model).parameters():
            parameter.requires_grad_(waiting <= 0)
        done = model.num_timesteps / recipe.steps
        self._follow_curriculum()
        self._envs.adapting = done < recipe.adapting
        if isinstance(model, PPO):
            model.ent_coef = recipe.entropy * (1.0 - done)
            model.gamma = model.rollout_buffer.gamma = recipe.discount_at(done)
            if recipe.last_exploration:
                self._set_exploration(model, done)
        rate = recipe.learning_rate * (1.0 - 0.9 * done)
        model.lr_schedule = lambda _: 1e-3 if waiting > 0 else rate
        steps = min(
            waiting if waiting > 0 else recipe.evaluate_every, recipe.steps - model.num_timesteps
        )
        model.learn(steps, lambda *_: self._report(), reset_num_timesteps=False)
        stage, successes = self._envs.stage, model.ep_success_buffer or [False]
        if self._stage_due() != stage and np.mean(successes) < stage.least_success:
            note(f"Only {np.mean(successes):.0%} succeed at a stage's end. A new network begins.")
            self._begin_again()

    def _begin_again(self) -> None:
        """A network that has missed an early stage seldom recovers in the later ones."""
        self._began_at = self.model.num_timesteps
        self.model = self._build_model(self._later_seed())
        self.model.num_timesteps = self._began_at

    def _stage_due(self) -> Stage:
        steps = self.model.num_timesteps - self._began_at
        return self._recipe.stage_at(steps / self._recipe.steps)

    def _follow_curriculum(self) -> None:
        recipe, before = self._recipe, self._envs
        stage = self._stage_due()
        if stage == before.stage:
            return
        self._envs = Mixture(self._task, recipe, recipe.envs, self._later_seed(), stage)
        self._envs.mean, self._envs.scale = before.mean, before.scale
        self.model.set_env(self._envs)

    def _later_seed(self) -> int:
        """For envs that begin in the middle of the run, so that they do not repeat its episodes."""
        return self._first_seed + 50_000 + len(self.curve) * self._recipe.envs % 40_000

    def _report(self) -> bool:
        total = self._rounds * self._plan.steps + self._recipe.steps
        done = min(len(self.curve), self._rounds) * self._plan.steps + self.model.num_timesteps
        self._progress(min(done, total), total)
        return True

    def _take_stock(self) -> None:
        policy = self.policy()
        scores = evaluate(policy, self._task, self._recipe)
        if all(scores["return"] > row["return"] for row in self.curve):
            policy.save(self._out)
        stage = "imitation" if len(self.curve) < self._rounds else self._recipe.algorithm
        steps = min(len(self.curve) + 1, self._rounds) * self._plan.steps + self.model.num_timesteps
        place = {"stage": stage, "steps": steps, "seconds": round(time.monotonic() - self._started)}
        self.curve.append({"format_version": CURVE_FORMAT, **place, **scores})
        write_csv(self._out.with_suffix(".csv"), list(self.curve[0]), self.curve)
        kept = self._lessons if len(self.curve) < self._rounds else []
        state = {
            "parameters": self.model.get_parameters(),
            "steps": self.model.num_timesteps,
            "began_at": self._began_at,
            "curve": self.curve,
            "normalisation": torch.from_numpy(np.stack([self._envs.mean, self._envs.scale])),
            "lessons": [[torch.from_numpy(array) for array in lesson] for lesson in kept],
        }
        with whole_file(self._checkpoint) as draft:
            torch.save(state, draft)
        self._report()

    def _resume(self) -> None:
        state = torch.load(self._checkpoint, weights_only=True)
        self.model.set_parameters(state["parameters"])
        self.model.num_timesteps, self.curve = state["steps"], state["curve"]
        self._began_at = state["began_at"]
        self._envs.mean[:], self._envs.scale[:] = state["normalisation"].numpy()
        self._lessons = [[tensor.numpy() for tensor in lesson] for lesson in state["lessons"]]
        self._envs.seed(self._later_seed())
        self._started -= self.curve[-1]["seconds"]
        note(f"Resuming from {self._checkpoint}, at {self.curve[-1]['steps']:,} steps.")
