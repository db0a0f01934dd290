"""Redraw the picture at the top of each env's page. Usage: python docs/pictures.py"""

import itertools
from pathlib import Path
from typing import Any

import pygame

from wheelbase.agents.lookup import make_agent
from wheelbase.agents.protocol import overlay_of
from wheelbase.bench.episodes import Trial, moments
from wheelbase.render.view import View

IMAGES = Path(__file__).parent / "images"
# Each trial, with the step at which to draw it.
SHOTS = [
    (Trial("Highway", "hans", {"scenario": "single"}), 103),
    (Trial("Parking", "seva", {"scenario": "between"}), 262),
    (Trial("PullOut", "seva", {"scenario": "garage"}), 85),
    (Trial("Localization", "pole-filter"), 400),
    (Trial("Odometry", "augmented-ekf", {"scenario": "short"}), 112),
]


def frames(trial: Trial, steps: int) -> list[pygame.Surface]:
    env, view = trial.make_env(), View("3d" if trial.task == "PullOut" else "top")
    world: Any = env.unwrapped
    agent = make_agent(trial.agent, env)
    played = itertools.islice(moments(env, agent, seed=1), steps)
    return [view.draw(world.scene(), overlay_of(agent)) for _ in played]


if __name__ == "__main__":
    for shot, step in SHOTS:
        pygame.image.save(frames(shot, step)[-1], IMAGES / f"{shot.task.lower()}.png")
