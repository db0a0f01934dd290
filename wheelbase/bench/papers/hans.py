"""The single and double overtaking of HANS (section 5, figures 9 to 12)."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wheelbase.baselines.hans.agent import Hans
from wheelbase.baselines.hans.behaviours import Behaviour
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Trial, moments
from wheelbase.bench.papers import Reproduction, Request
from wheelbase.bench.tables import Table
from wheelbase.compiled.records import Floats
from wheelbase.render.figures import COLOURS, figure, save

EXPERIMENTS = {
    "Single pass, laboratory": {"scenario": "lab"},
    "Double pass, laboratory": {"scenario": "double", "vehicle": "robot"},
    "Single pass, highway": {"scenario": "single"},
    "Double pass, highway": {"scenario": "double"},
}


@dataclass(frozen=True)
class Drive:
    time: Floats
    distance: Floats
    offset: Floats
    steering: Floats  # [degrees]
    behaviours: list[Behaviour]
    lane_width: float

    @property
    def sequence(self) -> str:
        return ", ".join(behaviour.value for behaviour, _ in itertools.groupby(self.behaviours))

    @property
    def swing(self) -> str:
        """The steering on either side of the last switch from Return back to Overtake."""
        for step, pair in reversed(list(enumerate(itertools.pairwise(self.behaviours)))):
            if pair == (Behaviour.RETURN, Behaviour.OVERTAKE):
                return f"{self.steering[:step].min():.0f}° to {self.steering[step:].max():.0f}°"
        return "no such switch"


def drive(options: dict[str, str], seed: int) -> Drive:
    env = Trial("Highway", "hans", options).make_env()
    world: Any = env.unwrapped
    agent, rows, behaviours = Hans(world.briefing), [], []
    for moment in moments(env, agent, seed):
        scene, info = world.scene(), moment.info
        rows.append((scene.time, info["distance"], info["lane_offset"], scene.steering))
        behaviours.append(agent.behaviour)
    time, distance, offset, steering = np.array(rows).T
    width = world.briefing.priors["lane_width"]
    return Drive(time, distance, offset, steering * 180.0 / math.pi, behaviours, width)


def reproduce(request: Request) -> Reproduction:
    sheet, axes = figure(len(EXPERIMENTS), 2, (12.0, 9.0))
    drives = []
    for (title, options), (path, wheel) in zip(EXPERIMENTS.items(), axes, strict=True):
        drives.append(run := drive(options, FIRST_BENCHMARK_SEED))
        request.progress(len(drives), len(EXPERIMENTS))
        for behaviour, colour in zip(Behaviour, COLOURS, strict=False):
            active = np.array([now is behaviour for now in run.behaviours])
            active[:-1] |= active[1:]
            offset, steering = (np.where(active, y, np.nan) for y in (run.offset, run.steering))
            path.plot(run.distance, offset, color=colour, linewidth=2, label=behaviour.value)
            wheel.plot(run.time, steering, color=colour)
        for side, style in ((-1, "-"), (0, "--"), (1, "-")):
            path.axhline(side * run.lane_width, color="grey", linestyle=style, linewidth=1)
        path.set(title=title, xlabel="along the road [m]", ylabel="left of its middle [m]")
        wheel.set(xlabel="time [s]", ylabel="steering [°]")
    sheet.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5)

    single, double, highway, _ = drives
    rows = [
        ["Single pass", "Normal, Overtake, Return, Normal", single.sequence],
        ["Peak steering", "about 20°", f"{single.steering.max():.1f}°"],
        ["Double pass", "Normal, Overtake, Return, Overtake, Return, Normal", double.sequence],
        ["Steering as Return turns to Overtake", "-18° to 15°", double.swing],
        ["Peak steering at highway speed", "not tried", f"{highway.steering.max():.2f}°"],
    ]
    table = Table("HANS", ["", "paper", "ours"], rows)
    return Reproduction([table], [save(sheet, request.out / "hans.png")])
