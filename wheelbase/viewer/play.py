"""Driving by keyboard, alone or sharing the car with an agent."""

import contextlib
from typing import Any

from wheelbase.agents.lookup import make_agent
from wheelbase.agents.protocol import overlay_of, seed_for
from wheelbase.bench.episodes import Trial, outcome_name
from wheelbase.errors import InputError
from wheelbase.render.dashboard import Dashboard
from wheelbase.render.keyboard import keyboard_for
from wheelbase.render.view import View
from wheelbase.render.window import Window
from wheelbase.viewer.screen import require_screen
from wheelbase.world.scene import Overlay


def play(trial: Trial, seed: int, view: View, shared: bool) -> None:
    """One episode after another, until the window is closed. If `shared`, the agent drives."""
    require_screen()
    env = trial.make_env()
    world: Any = env.unwrapped
    if shared and "take_over" not in world.layout.slices:
        raise InputError(f"{trial.task} has no shared driving. Try: wheelbase run --watch")
    agent, dashboard, last = make_agent(trial.agent, env), Dashboard(), Overlay()
    with contextlib.closing(Window(trial.task, world.briefing.period)) as window:
        while not window.closed:
            observation, _ = env.reset(seed=seed)
            agent.reset(seed=seed_for(observation))
            keyboard, ended = keyboard_for(world.briefing, world.scene().speed), False
            if "take_over" in world.layout.slices:
                world.request(take_over=not shared)
            while not (ended or window.closed):
                if shared:
                    readings, automatic = world.layout.decode(observation), agent.act(observation)
                    overlay = overlay_of(agent)
                    picture = view.draw(world.scene(), Overlay(last.labels, overlay.shapes))
                    window.show(dashboard.draw(picture, readings, overlay.labels))
                    world.request(**dashboard.requests(window.events, readings))
                else:
                    window.show(view.draw(world.scene(), last))
                view.steer(window.events)
                action = keyboard.action(window.events)
                if shared and readings["take_over"] < 0.5:
                    action = automatic
                observation, _, terminated, truncated, info = env.step(action)
                ended = terminated or truncated
            last, seed = Overlay({"last drive": outcome_name(info).replace("_", " ")}), seed + 1
