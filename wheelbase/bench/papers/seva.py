"""SEVA3D's trials (section 5): the final distance from the curb, and the manoeuvre of figure 11."""

import statistics
from typing import Any

import numpy as np

from wheelbase.agents.lookup import make_agent
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED, Trial, moments
from wheelbase.bench.papers import Reproduction, Request
from wheelbase.bench.runner import run_trials
from wheelbase.bench.tables import Table
from wheelbase.render.figures import COLOURS, figure, save

PAPER_MEAN, PAPER_DEVIATION = 26.16, 5.92  # [cm]
SCENARIOS = ("paper", "between", "one-car", "empty", "garage", "corner", "short-gap-first")


def reproduce(request: Request) -> Reproduction:
    trials = [Trial("Parking", "seva", {"scenario": name}) for name in SCENARIOS]
    trials.append(Trial("Parking", "inria", {"scenario": "short"}))
    results = run_trials(trials, request.runs or 200, request.workers, request.progress)
    rows, parked = [["the paper", "10 of 10", f"{PAPER_MEAN}", f"{PAPER_DEVIATION}"]], []
    for trial, episodes in results:
        ends = [100 * e.info["curb_distance"] for e in episodes if e.outcome == "success"]
        figures = [f"{statistics.mean(ends):.2f}", f"{statistics.stdev(ends):.2f}"]
        name = f"{trial.agent}, {trial.options['scenario']}"
        rows.append([name, f"{len(ends)} of {len(episodes)}", *figures])
        parked.append(ends)

    sheet, axes = figure(3, 1, (9.0, 8.0))
    for plot, trial in zip(axes[:2, 0], (trials[1], trials[-1]), strict=True):
        _draw_manoeuvre(plot, trial)
    spread = axes[2, 0]
    spread.hist(parked[0], np.arange(5, 46), color=COLOURS[0], label="seva, paper scenario")
    band = (PAPER_MEAN - PAPER_DEVIATION, PAPER_MEAN + PAPER_DEVIATION)
    spread.axvspan(*band, color=COLOURS[1], alpha=0.25, zorder=0, label="the paper's mean ± sd")
    spread.set(xlabel="final distance from the curb [cm]", ylabel="episodes")
    spread.legend()
    header = ["", "parked", "mean from the curb [cm]", "deviation [cm]"]
    return Reproduction([Table("SEVA3D", header, rows)], [save(sheet, request.out / "seva.png")])


def _draw_manoeuvre(plot: Any, trial: Trial) -> None:
    env = trial.make_env()
    world: Any = env.unwrapped
    agent: Any = make_agent(trial.agent, env)
    colours: dict[str, str] = {}
    for step, _ in enumerate(moments(env, agent, FIRST_BENCHMARK_SEED)):
        state = agent.state.value
        if step % 8 == 7 and state != "Stopped":
            label = None if state in colours else state
            colour = colours.setdefault(state, COLOURS[len(colours) % len(COLOURS)])
            plot.plot(*world.scene().ego.exterior.xy, color=colour, linewidth=0.8, label=label)
    scene = world.scene()
    for body in scene.bodies:
        plot.fill(*body.footprint.exterior.xy, color="0.85" if body.kind == "curb" else "0.55")
    x = scene.pose[0]
    plot.set(aspect="equal", xlim=(x - 14, x + 12), ylim=(-1.8, 7), title=trial.agent)
    plot.legend(ncols=5, loc="lower center", fontsize=8)
