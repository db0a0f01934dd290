"""The errors of ABV's lane pipeline on rendered frames, beside those of the fast camera model.

Usage: python benchmarks/lane_camera.py [seeds]

abv drives from pixels, with worn paint and shadows. The offset is the error at the rear axle, the
heading is its slope to the next knot, and the curvature is that of a parabola with the error at the
last knot but one.
"""

import sys
import time

import numpy as np

from wheelbase.baselines.abv.agent import Abv
from wheelbase.baselines.abv.vision.driving import LaneCamera
from wheelbase.bench.episodes import Trial, moments
from wheelbase.bench.runner import benchmark_seeds
from wheelbase.compiled.records import blank, fields, pack
from wheelbase.sensors.lane_spline import KNOTS, SplineCamera, see_centre_line
from wheelbase.world.streams import Noise

SCENARIOS = ("demo", "stop-and-go", "cut-in", "dense")
OPTIONS = {"observation": "camera", "worn_paint": True, "shadows": True}
EXACT = pack(SplineCamera(0.0, 0.0, noise=0.0))
SHAPES = np.column_stack([np.ones_like(KNOTS), KNOTS, 0.5 * KNOTS**2])


class Recorder:
    """Takes the place of the agent's camera, and keeps what it last read."""

    def __init__(self, camera: LaneCamera) -> None:
        self._camera, self.reading, self.seconds = camera, {}, 0.0

    def read(self, image, moved):
        start = time.process_time()
        self.reading = self._camera.read(image, moved)
        self.seconds = time.process_time() - start
        return self.reading


def true_centre_line(road, vehicle, state, lane: int):
    ego, lefts = state.ego, np.empty(len(KNOTS))
    station = state.info.distance - vehicle.centre
    place = ego.x, ego.y, np.cos(ego.heading), np.sin(ego.heading)
    see_centre_line(EXACT, road, lane, station, place, blank(Noise), lefts)
    return lefts


def frames(scenario: str, seed: int):
    """For each frame: found, lane right, dashes right, seconds, and the error at each knot."""
    env = Trial("TrafficJam-v0", "abv", OPTIONS | {"scenario": scenario}).make_env()
    world, state = env.unwrapped, None
    agent, vehicle = Abv(world.briefing), world.briefing.vehicle
    road = world.task.setup.street[0]
    for _ in moments(env, agent, seed):
        if state is None:
            camera = agent.seen.camera = Recorder(agent.seen.camera)
        elif (seen := camera.reading)["lane_found"]:
            truth, lane = state.readings, round(seen["lane"])
            error = seen["centre_line"] - true_centre_line(road, vehicle, state, lane)
            yield 1.0, lane == truth.lane, seen["dashed"] == truth.dashed, camera.seconds, *error
        else:
            yield 0.0, *[np.nan] * (3 + len(KNOTS))
        state = fields(world.get_state()["states"])[0]


if __name__ == "__main__":
    seeds = benchmark_seeds(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
    rows = np.array([row for name in SCENARIOS for seed in seeds for row in frames(name, seed)])
    found, model = rows[rows[:, 0] == 1.0], SplineCamera(0.0, 0.0)
    errors = found[:, 4:]
    slope = (errors[:, 1] - errors[:, 0]) / KNOTS[1]
    parts = errors[:, 0], slope, 2.0 * errors[:, -2] / KNOTS[-2] ** 2
    modelled = np.array(
        [model.offset_deviation, model.heading_deviation, model.curvature_deviation]
    )
    print(f"{len(rows)} frames, {1e3 * np.median(found[:, 3]):.1f} ms of processor time each")
    print(
        f"right lane index: {found[:, 1].mean():.2%}, right kind of line: {found[:, 2].mean():.2%}"
    )
    print(f"{'RMS error':18}{'pixels':>10}{'model':>10}")
    names = ["offset [m]", "heading [rad]", "curvature [1/m]", *(f"at {k:g} m [m]" for k in KNOTS)]
    measured = np.sqrt(np.mean(np.vstack([*parts, errors.T]) ** 2, axis=1))
    expected = [*modelled, *np.linalg.norm(SHAPES * modelled, axis=1)]
    for name, ours, theirs in zip(names, measured, expected, strict=True):
        print(f"{name:18}{ours:10.2g}{theirs:10.2g}")
    print(f"{'dropout rate':18}{1.0 - len(found) / len(rows):10.2g}{model.dropout_rate:10.2g}")
