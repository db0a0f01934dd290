"""One episode for a person to see."""

import contextlib
from pathlib import Path
from typing import Any

from wheelbase.agents.protocol import Agent, overlay_of
from wheelbase.bench.blame import AgentError, blaming_agent
from wheelbase.bench.episodes import Episode, Trial, moments, tally
from wheelbase.errors import InputError, MissingExtraError
from wheelbase.render.video import video_writer
from wheelbase.render.view import View, pixels
from wheelbase.render.window import Window
from wheelbase.viewer.screen import require_screen


def watch(trial: Trial, seed: int, window: bool, video: Path | None, view: View) -> Episode:
    """Play an episode, with the agent's overlay, in a window, into a video, both or neither."""
    if window:
        require_screen()
    played = []
    with contextlib.ExitStack() as stack:
        env = stack.enter_context(contextlib.closing(trial.make_env()))
        world: Any = env.unwrapped
        agent = _make_agent(trial, env)
        period = world.briefing.period
        record = stack.enter_context(video_writer(video, period)) if video else None
        screen = None
        if window:
            pace = 1e-3 if trial.robot else period  # a robot keeps time itself
            screen = stack.enter_context(contextlib.closing(Window(trial.task, pace)))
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


def _make_agent(trial: Trial, env: Any) -> Agent:
    """An agent that refuses this env has said why, and needs no traceback."""
    try:
        agent: Agent = blaming_agent(trial.make_agent, env)
    except AgentError as fault:
        if isinstance(fault.__cause__, InputError | MissingExtraError):
            raise fault.__cause__ from None
        raise
    return agent
