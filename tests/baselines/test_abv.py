import math

import numpy as np
import pygame
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from tests.helpers import make
from wheelbase import Outcome, make_agent
from wheelbase.baselines.abv.control import SpeedPid, Tuning, acc_speed, lookahead_distance
from wheelbase.baselines.abv.differentiator import Differentiator, slope_weights
from wheelbase.baselines.abv.lane import Lane
from wheelbase.baselines.abv.objects import RAIL, VEHICLE, Object, associate, find_objects
from wheelbase.baselines.abv.segmentation import Segment, find_corners, find_segments, fit_segment
from wheelbase.bench.episodes import moments
from wheelbase.bench.papers import abv as paper
from wheelbase.compiled.records import blank, dtype_of
from wheelbase.formats.table import read_series
from wheelbase.render.dashboard import Dashboard
from wheelbase.sensors.lane_spline import KNOTS
from wheelbase.world.geometry import along_arc, to_local

TUNING = Tuning()


@given(st.lists(st.floats(0, 50), min_size=3, max_size=9))
def test_the_weights_are_the_integral_of_equation_9(distances):
    times = 0.1 * np.arange(len(distances))
    length = times[-1]
    integral = quad(
        lambda t: (length - 2 * t) * np.interp(t, times, distances), 0, length, points=times
    )
    assert slope_weights(len(times), 0.1) @ distances == pytest.approx(
        -6 / length**3 * integral[0], abs=1e-6
    )


@pytest.mark.parametrize(("sigma", "upset"), [(0.7, False), (1e3, True)])
def test_a_guard_rail_taken_for_the_target_upsets_only_an_ungated_estimate(sigma, upset):
    differentiator, errors = Differentiator(0.1, sigma=sigma), []
    for step, noise in enumerate(np.random.default_rng(0).normal(0, 0.03, 60)):
        differentiator.add(6.0 if 30 <= step < 36 else 40.0 - 0.2 * step + noise)
        errors.append(abs((differentiator.slope or 0.0) + 2.0))
    assert (max(errors[10:]) > 0.2) == upset


def test_recursive_line_fitting_finds_the_corner_of_an_l():
    points = np.array(
        [(10.0, y) for y in np.linspace(0, 1.7, 9)] + [(10.0 + x, 1.7) for x in range(1, 5)]
    )
    corners = np.empty(len(points) + 1, int)
    assert corners[: find_corners(points, 0.15, corners) + 1].tolist() == [0, 8, 12]


@given(st.integers(0, 10**6), st.floats(-math.pi, math.pi))
def test_a_segment_is_the_line_that_the_svd_finds(seed, heading):
    along = np.linspace(0, 3, 12)[:, None] * (math.cos(heading), math.sin(heading))
    points = along + np.random.default_rng(seed).normal((9, 2), 0.03, along.shape)
    segment, middle = blank(Segment), points.mean(axis=0)
    fit_segment(points, segment)
    direction = np.linalg.svd(points - middle)[2][0]
    feet = middle + np.outer((points[[0, -1]] - middle) @ direction, direction)
    assert segment.item()[:4] == pytest.approx(feet.ravel(), abs=1e-9)


def line(start, end, count):
    return np.linspace(start, end, count).tolist()


def objects_in(points, tolerance=0.15):
    """On a straight road of two lanes, from the middle of the right one."""
    points = np.array(sorted(points, key=lambda point: math.atan2(point[1], point[0])))
    segments, objects = (np.zeros(len(points), dtype_of(kind)) for kind in (Segment, Object))
    segments = segments[: find_segments(points, tolerance, segments)]
    count = find_objects(segments, associate(segments), Lane(3.25).line, 2, 3.25, objects)
    return objects[:count]


def test_objects_need_five_hits_and_are_classed_by_size_and_shape():
    rail, speck = line((3, -2.4), (15, -2.4), 30), line((9, 4), (9, 4.3), 4)
    found = objects_in(rail + line((20, -0.8), (20, 0.8), 7) + speck)
    assert found["kind"].tolist() == [RAIL, VEHICLE]


def test_the_end_and_the_long_side_of_a_lorry_are_one_vehicle():
    (lorry,) = objects_in(line((4, 2.1), (4, 4.4), 20) + line((4.3, 2.1), (14, 2.1), 30))
    assert (lorry["kind"], lorry["hits"]) == (VEHICLE, 50)
    extents = [lorry[name] for name in ("rear", "front", "right", "left")]
    assert extents == pytest.approx([4, 14, 2.1, 4.4], abs=0.02)


def test_a_car_straight_behind_is_one_object_though_the_sort_cuts_it_in_two():
    assert objects_in(line((-20, -0.8), (-20, 0.8), 8))["hits"].tolist() == [8]


def test_only_line_fitting_parts_a_barrier_from_the_rail_that_it_touches():
    points = line((6, -2.4), (14.8, -2.4), 25) + line((15, -2.2), (15, 1.5), 20)
    rail, barrier = objects_in(points)
    assert (rail["kind"], barrier["kind"]) == (RAIL, VEHICLE)
    assert barrier["rear"] == pytest.approx(15, abs=0.1)
    assert len(objects_in(points, tolerance=math.inf)) == 1


def test_the_lane_behind_is_remembered_through_a_change_of_curve():
    """The car drives 30 m along a bend to the left, and then 10 m straight on."""
    lane, poses = Lane(3.25), [(0.0, 0.0, 0.0)]
    for turn in [0.005] * 60 + [0.0] * 20:
        poses.append(along_arc(*poses[-1], 0.5, turn))
        lane.carry(along_arc(0.0, 0.0, 0.0, 0.5, turn))
        lane.see(turn * KNOTS**2, 0, True)
    passed = to_local(np.array(poses)[:, :2], poses[-1])
    assert passed[0, 1] > 4
    assert [lane.left_at(x) for x in passed[:, 0]] == pytest.approx(passed[:, 1], abs=0.15)


def test_the_laws_are_continuous_and_can_open_a_gap():
    assert [lookahead_distance(v, TUNING) for v in (0, 3, 8.5, 14, 20)] == [6, 6, 9, 12, 12]
    assert acc_speed(20.0, 10.0, TUNING) == 10.0
    assert acc_speed(19.9, 10.0, TUNING) == pytest.approx(9.95, abs=1e-3)
    assert acc_speed(1e6, 0.0, TUNING) == pytest.approx(math.sqrt(6e6), rel=0.01)  # Torricelli


def test_the_integral_does_not_wind_up():
    pid = SpeedPid(TUNING, 0.1)
    assert [pid.acceleration(10.0) for _ in range(500)][-1] == TUNING.comfort[1]
    assert pid.integral == 0.0


def test_tracks_give_speeds_over_the_ground_while_the_car_moves():
    env = make("TrafficJam", scenario="emergency")
    agent = make_agent("abv", env)
    next(step for step, _ in enumerate(moments(env, agent, 0)) if step == 120)
    leader = env.unwrapped.scene().cars[0]
    (track,) = agent.seen.tracks[agent.seen.in_lane(0)]
    assert track["state"][2] == pytest.approx(leader.speed, abs=0.5)
    assert agent.seen.target_speed == pytest.approx(leader.speed, abs=0.3)


@pytest.mark.parametrize("scenario", ["stop-and-go", "cut-in", "emergency", "handover"])
def test_abv_succeeds_within_its_limits(scenario):
    for seed in range(2):
        log = paper.drive({"scenario": scenario}, seed)
        assert log["is_success"][-1]
        assert log["lane_rms"][-1] < 0.15
        assert (log["speed"] <= log["speed_limit"]).all()


def test_the_demo_tells_the_papers_story():
    log = paper.drive({"scenario": "demo"}, 0)
    assert (log["is_success"][-1], log["lane_changes"][-1]) == (1, 2)
    assert log["distance"][np.argmax(log["lane_changes"] > 0)] > 450
    assert 1970 < log["distance"][-1] < 2000
    assert paper.stopping_gaps(log) == pytest.approx(3.5, abs=1.5)
    assert paper.steady_headways(log) == pytest.approx(2.0, abs=0.3)
    assert len(paper.stopping_gaps(log)) >= 2
    assert paper.pedal_reversals(log) < 6


def test_behind_a_real_leader_it_is_as_smooth_as_the_production_car(data):
    path = data / "openacc/following.csv"
    log, follower = paper.drive({"leader": str(path)}, 0), read_series(path, ["follower_speed"])
    assert log["is_success"][-1]
    assert paper.jerk_rms(log["speed"]) <= paper.jerk_rms(follower["follower_speed"])


def test_a_blinker_waits_for_a_free_lane():
    env = make("TrafficJam", scenario="dense")
    agent, messages = make_agent("abv", env), set()
    for step, moment in enumerate(moments(env, agent, 0)):
        if step == 20:
            env.unwrapped.request(blinker=1)
        messages.add(agent.message)
        assert moment.info["outcome"] != Outcome.COLLISION
    assert "Lane occupied" in messages


def test_the_dashboards_controls_work(cli, monkeypatch):
    """Clicks are posted to the real window; what the dashboard is then shown is checked."""
    clicks = {
        2: "slower",
        3: "slower",
        6: "right",
        12: "left",
        70: "stop",
        120: "stop",
        125: "take_over",
    }
    shown, draw = [], Dashboard.draw

    def draw_and_click(dashboard, picture, readings, labels):
        shown.append({**readings, **labels})
        frame = draw(dashboard, picture, readings, labels)
        if name := clicks.get(len(shown)):
            pygame.event.post(
                pygame.Event(pygame.MOUSEBUTTONDOWN, button=1, pos=dashboard.buttons[name].center)
            )
        if key := {126: pygame.K_SPACE, 145: pygame.K_ESCAPE}.get(len(shown)):
            pygame.event.post(pygame.Event(pygame.KEYDOWN, key=key))
        return frame

    monkeypatch.setattr(Dashboard, "draw", draw_and_click)
    monkeypatch.setattr(pygame.time, "Clock", lambda: type("Clock", (), {"tick": lambda *_: 0})())
    assert cli("play", "TrafficJam", "--agent", "abv", "--set", "scenario=handover")[0] == 0
    assert 3.6 * shown[5]["preferred_speed"] == pytest.approx(
        3.6 * shown[0]["preferred_speed"] - 10, abs=2.6
    )
    assert shown[9]["message"] == "No lane on that side"
    assert (shown[20]["manoeuvre"], round(shown[69]["lane"])) == ("Change lane left", 1)
    assert (shown[119]["message"], shown[119]["speed"] < 0.1) == ("Emergency stop", True)
    assert (shown[-1]["manoeuvre"], shown[-1]["speed"] < 0.1) == ("Manual", True)
