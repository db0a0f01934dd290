"""One episode for a person to see, or to drive."""

import contextlib
from pathlib import Path
from typing import Any

from wheelbase.agents.lookup import make_agent
from wheelbase.agents.protocol import overlay_of
from wheelbase.bench.episodes import Episode, Trial, moments, outcome_name, tally
from wheelbase.render.keyboard import Keyboard
from wheelbase.render.video import video_writer
from wheelbase.render.view import View, pixels
from wheelbase.render.window import Window
from wheelbase.world.scene import Overlay


def watch(trial: Trial, seed: int, window: bool, video: Path | None, view: View) -> Episode:
    """Play an episode, with the agent's overlay, in a window, into a video, both or neither."""
    env = trial.make_env()
    world: Any = env.unwrapped
    agent, period = make_agent(trial.agent, env), world.briefing.period
    played = []
    with contextlib.ExitStack() as stack:
        record = stack.enter_context(video_writer(video, period)) if video else None
        screen = None
        if window:
            screen = stack.enter_context(contextlib.closing(Window(trial.task, period)))
        for moment in moments(env, agent, seed):
            played.append(moment._replace(observation=None))
            if record or screen:
                frame = view.draw(world.scene(), overlay_of(agent))
            if record:
                record(pixels(frame))
            if screen:
                screen.show(frame)
                view.steer(screen.events)
                if screen.closed:
                    break
    return tally(seed, played)


def play(trial: Trial, seed: int, view: View) -> None:
    """Drive by keyboard, one episode after another, until the window is closed."""
    env = trial.make_env()
    world: Any = env.unwrapped
    overlay = Overlay()
    with contextlib.closing(Window(trial.task, world.briefing.period)) as window:
        while not window.closed:
            env.reset(seed=seed)
            keyboard, ended = Keyboard(world.briefing, world.scene().speed), False
            while not (ended or window.closed):
                window.show(view.draw(world.scene(), overlay))
                view.steer(window.events)
                _, _, terminated, truncated, info = env.step(keyboard.action(window.events))
                ended = terminated or truncated
            overlay, seed = Overlay({"last drive": outcome_name(info).replace("_", " ")}), seed + 1
