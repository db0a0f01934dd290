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
from wheelbase.baselines.abv.segmentation import RAIL, VEHICLE, find_objects, fit_lines
from wheelbase.bench.episodes import moments
from wheelbase.bench.papers import abv as paper
from wheelbase.formats.table import read_series
from wheelbase.render.dashboard import Dashboard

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
    assert corners[: fit_lines(points, corners) + 1].tolist() == [0, 8, 12]


def test_objects_need_five_hits_and_are_classed_by_size_and_shape():
    rail = [(x, -2.4) for x in np.arange(3, 15, 0.4)]
    car, speck = (
        [(20.0, y) for y in np.linspace(-0.8, 0.8, 7)],
        [(9.0, 4 + 0.1 * i) for i in range(4)],
    )
    points = np.array(rail + car + speck)
    assert find_objects(points, points[:, 1])["kind"].tolist() == [RAIL, VEHICLE]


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
    for seed in range(4):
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
