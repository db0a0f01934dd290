"""A typical success and a typical failure of an agent, played again and drawn from above."""

import io
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from wheelbase.bench.blame import AgentError
from wheelbase.bench.comparison import Score
from wheelbase.bench.episodes import Episode, Moment, Trial, play, shared_env, tally
from wheelbase.world.scene import Overlay, Scene

_WIDTH = 540  # [pixels] of a frame
# Of an episode, at which a frame may be taken. The first differs from the start.
_SAMPLED_SHARES = (0.2, 0.27, 0.34, 0.41, 0.48, 0.55, 0.62, 0.69, 0.76, 0.82, 0.87, 0.91, 0.95)
_TRAIL_TIME = 80.0  # [s] of the path that a frame shows
_LEAD_UP = 2.0  # [s] before a mishap, at which the middle frame is taken
_MISHAPS = ("collision", "off_road", "violation")
_REASONS = ("too large", "wrong stop")  # among the keys of a Scene's status


@dataclass(frozen=True)
class Frame:
    caption: str
    jpeg: bytes


@dataclass(frozen=True)
class Example:
    episode: Episode  # as it went this time: an agent with chance of its own may not repeat itself
    frames: Sequence[Frame]
    reasons: Mapping[str, str]  # why it failed, as far as the last scene says


def typical_episodes(score: Score) -> list[Episode]:
    """Of the successes, and of the commonest kind of failure: the one with the median return."""
    failures = Counter(e.outcome for e in score.episodes if e.outcome not in ("success", "error"))
    typical = []
    for outcome in ["success", *(name for name, _ in failures.most_common(1))]:
        alike = [episode for episode in score.episodes if episode.outcome == outcome]
        if alike:
            typical.append(sorted(alike, key=lambda e: e.total_reward)[len(alike) // 2])
    return typical


def draw_example(trial: Trial, episode: Episode) -> Example | None:
    """The start, a telling moment and the end. None if the agent raises this time."""
    env = shared_env(trial)
    world: Any = env.unwrapped
    sampled = _steps_to_sample(episode, world.briefing.period)
    scenes: dict[int, Scene] = {}
    played: list[Moment] = []
    path = []
    try:
        for step, moment in enumerate(play(env, trial, episode.seed)):
            played.append(moment._replace(observation=None))
            path.append(world.batch.states["ego"][0].item()[:2])
            if step in sampled or moment.ended:
                scenes[step] = world.scene()
    except AgentError:
        return None
    last = len(played) - 1
    captions = _telling_moments(scenes, episode.outcome, world.task.driven) | {last: "the end"}
    trail_steps = math.ceil(_TRAIL_TIME / world.briefing.period)
    frames = []
    for step, caption in sorted(captions.items()):
        picture = _draw(scenes[step], path[: step + 1][-trail_steps:])
        frames.append(Frame(f"{scenes[step].time:.1f} s: {caption}", picture))
    reasons = {key: text for key, text in scenes[last].status.items() if key in _REASONS}
    return Example(tally(episode.seed, played), frames, reasons)


def _steps_to_sample(episode: Episode, period: float) -> set[int]:
    """A Scene is too dear to make at every step."""
    if episode.outcome in _MISHAPS:
        return {0, max(episode.steps - math.ceil(_LEAD_UP / period), episode.steps // 2)}
    return {0, *(round(share * episode.steps) for share in _SAMPLED_SHARES)}


def _telling_moments(scenes: Mapping[int, Scene], outcome: str, is_driven: bool) -> dict[int, str]:
    """Two steps before the last, with their captions."""
    # An estimator's work shows only where the Scene has its estimate, as in Odometry's garage.
    estimated = [step for step in sorted(scenes) if scenes[step].reported]
    steps = estimated if len(estimated) > 2 else sorted(scenes)
    between = steps[1:-1] or steps
    if outcome in _MISHAPS:
        middle = {between[-1]: "just before"}
    elif is_driven and math.isfinite(min(_clearance(scenes[step]) for step in between)):
        middle = {min(between, key=lambda step: _clearance(scenes[step])): "close to another car"}
    else:
        middle = {between[len(between) // 2]: "on the way"}
    return middle | {steps[0]: "on the way" if steps[0] else "the start"}


def _clearance(scene: Scene) -> float:
    cars = (body.footprint for body in scene.bodies if body.kind == "car")
    return min(map(scene.ego.distance, cars), default=math.inf)


def _draw(scene: Scene, path: Sequence[tuple[float, float]]) -> bytes:
    from wheelbase.render.palette import TRAIL
    from wheelbase.render.top_down import TopDown  # loads pygame, which only a report needs
    from wheelbase.render.view import pixels

    size = (_WIDTH, round(_WIDTH * scene.view_aspect))
    frame = TopDown(scene, size).draw([(np.array(path), TRAIL)], Overlay())
    buffer = io.BytesIO()
    Image.fromarray(pixels(frame)).save(buffer, "JPEG", quality=85, subsampling=0)
    return buffer.getvalue()
