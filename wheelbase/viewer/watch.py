"""One episode for a person to see."""

import contextlib
from pathlib import Path
from typing import Any

from wheelbase.agents.lookup import make_agent
from wheelbase.agents.protocol import overlay_of
from wheelbase.bench.episodes import Episode, Trial, moments, tally
from wheelbase.render.video import video_writer
from wheelbase.render.view import View, pixels
from wheelbase.render.window import Window


def watch(trial: Trial, seed: int, window: bool, video: Path | None, view: View) -> Episode:
    """Play an episode, with the agent's overlay, in a window, into a video, both or neither."""
    played = []
    with contextlib.ExitStack() as stack:
        env = stack.enter_context(contextlib.closing(trial.make_env()))
        world: Any = env.unwrapped
        agent, period = make_agent(trial.agent, env), world.briefing.period
        record = stack.enter_context(video_writer(video, period)) if video else None
        screen, pace = None, 1e-3 if trial.robot else period  # a robot keeps time itself
        if window:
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
