"""What a road scenario's keys do, against closed forms and shapely."""

import itertools

import numpy as np
import pytest
import shapely

from tests.helpers import Scripted, finish, make
from wheelbase import Outcome, make_agent
from wheelbase.errors import InputWarning

STRAIGHT = {"curvature": 0.0}
STILL_EGO = {"speed": 0, "offset": 0, "heading": 0}
both_tasks = pytest.mark.parametrize("task", ["Highway", "TrafficJam"])


def scenes(task, scenario, steps, every=1, **options):
    """The Scene at the start and after every so many steps, while the ego stands."""
    env = make(task, scenario={"road": STRAIGHT, "ego": STILL_EGO} | scenario, **options)
    env.reset(seed=0)
    found = [env.unwrapped.scene()]
    for step in range(1, steps + 1):
        if env.step([-1.0, 0.0])[2]:
            break
        if step % every == 0:
            found.append(env.unwrapped.scene())
    return found


def column(found, name, car=0):
    return np.array([getattr(scene.cars[car], name) for scene in found])


@both_tasks
@pytest.mark.parametrize("gap", [30.0, -12.0])
def test_a_gap_is_from_bumper_to_bumper(task, gap):
    (scene,) = scenes(task, {"cars": [{"gap": gap, "speed": 7}]}, 0)
    (car,), (body,) = scene.cars, [body for body in scene.bodies if body.kind == "car"]
    assert scene.ego.distance(body.footprint) == pytest.approx(abs(gap), abs=1e-5)
    assert (np.sign(car.x), car.speed, car.lane, car.heading) == (np.sign(gap), 7.0, 0, 0.0)
    assert (car.x, car.y) == pytest.approx(body.footprint.centroid.coords[0])


@both_tasks
def test_a_car_brakes_when_and_as_hard_as_it_is_told(task):
    event = {"at_time": 2, "to_speed": 0, "acceleration": 6}
    car = {"gap": 20, "speed": 12, "driver": "steady", "events": [event]}
    found = scenes(task, {"cars": [car]}, 60)
    times = np.array([scene.time for scene in found])
    assert column(found, "speed") == pytest.approx(np.clip(12 - 6 * (times - 2), 0, 12), abs=1e-9)
    assert np.ptp(column(found, "x")) == pytest.approx(12 * 2 + 12**2 / (2 * 6))


@both_tasks
def test_a_car_crosses_lanes_at_its_lateral_speed_once_the_gap_has_closed(task):
    event = {"at_gap": -20, "to_lane": 3, "lateral_speed": 1.5}
    car = {"lane": 1, "gap": -50, "speed": 10, "driver": "steady", "events": [event]}
    found = scenes(task, {"road": STRAIGHT | {"lanes": 4, "lane_width": 3}, "cars": [car]}, 90)
    moved = column(found, "y") - found[0].cars[0].y
    times = np.array([scene.time for scene in found])
    assert moved == pytest.approx(np.clip(1.5 * (times - 3), 0, 6), abs=0.31)
    assert (moved[-1], found[-1].cars[0].lane, found[-1].cars[0].heading) == (6.0, 3, 0.0)


def test_events_wait_for_no_other_unless_they_say_so():
    events = [
        {"name": "never", "at_time": 1000, "to_speed": 1},
        {"after": "never", "to_speed": 2},
        {"name": "stop", "at_time": 1, "to_speed": 0, "acceleration": 10},
        {"after": "stop", "delay": 3, "resume": True},
    ]
    car = {"gap": 20, "speed": 5, "driver": "steady", "events": events}
    speeds = column(scenes("Highway", {"cars": [car]}, 90), "speed")
    assert speeds[[10, 15, 40, 90]] == pytest.approx([5, 0, 0, 5])
    assert speeds[43] > 0.0


def test_an_event_happens_by_its_chance():
    car = {"gap": 20, "speed": 5, "events": [{"to_speed": 0, "acceleration": 9, "chance": 0.25}]}
    env, stopped = make("Highway", scenario={"cars": [car], "ego": STILL_EGO}), 0
    for seed in range(400):
        env.reset(seed=seed)
        env.step([-1, 0]), env.step([-1, 0])
        stopped += env.unwrapped.scene().cars[0].speed < 4.5
    assert stopped == pytest.approx(100, abs=26)


def test_an_idm_driver_stops_behind_the_ego_and_a_steady_one_does_not():
    for driver, steps in (("idm", 301), ("steady", 40)):
        found = scenes("Highway", {"cars": [{"gap": -39.5, "speed": 10, "driver": driver}]}, 300)
        assert len(found) == steps


def test_each_driver_of_the_traffic_keeps_a_headway_of_its_own():
    queue = {"count": 8, "lane": 0, "gap": 9, "speed": 10, "desired_speed": 40, "length": 4}
    scenario = {
        "road": STRAIGHT | {"lanes": 1},
        "cars": [{"gap": 900, "speed": 10, "length": 4}],
        "traffic": [queue],
        "drivers": {"headway": [1.0, 2.0]},
    }
    last = scenes("Highway", scenario, 3000, every=3000, max_episode_steps=4000)[-1]
    gaps = np.diff(sorted(car.x for car in last.cars)) - 4.0
    headways = (gaps * np.sqrt(1 - (10 / 40) ** 4) - 2.0) / 10  # from IDM's equilibrium
    assert 1.0 <= headways.min() < headways.max() - 0.3 <= 1.7


@pytest.mark.parametrize("side", ["right", "left"])
@pytest.mark.parametrize("lanes", [2, 3, 6])
def test_traffic_merges_where_a_lane_ends_and_touches_nothing(side, lanes):
    flow = {"count": 24, "gap": 10, "spacing": [8, 30], "speed": [14, 20]}
    scenario = {
        "road": {"lanes": lanes, f"{side}_lane_ends": 500, "length": 4000},
        "traffic": [flow],
    }
    found = scenes("Highway", scenario, 1100, every=20)
    for scene in found:
        pairs = shapely.STRtree(scene.obstacles).query(scene.obstacles, "intersects")
        assert (pairs[0] == pairs[1]).all()
        assert shapely.contains(scene.roads[0].buffer(0.05), scene.obstacles).all()
    assert min(np.hypot(car.x, car.y) for car in found[-1].cars) > 520


def test_the_ego_hits_the_end_of_its_lane():
    env = make("Highway", scenario={"road": STRAIGHT | {"right_lane_ends": 99}, "ego": STILL_EGO})
    env.reset(seed=0)
    while not (given := env.step([0.0, 0.0]))[2]:
        pass
    assert (given[4]["collision"], given[4]["cost"]) == (True, 1.0)
    assert given[4]["distance"] == pytest.approx(99 - 0.9 - 2.25, abs=1.3)


@both_tasks
def test_every_car_of_a_full_road_can_be_hit(task):
    """The one that comes from behind is the last that a search of the nearby cars meets."""
    lanes = itertools.product(range(6), range(9))
    cars = [{"lane": lane, "gap": 0.5 + 0.9 * row, "length": 0.5} for lane, row in lanes]
    cars.append({"gap": -3, "speed": 10, "driver": "steady"})
    assert len(scenes(task, {"road": STRAIGHT | {"lanes": 6}, "cars": cars}, 10)) <= 4


def last_info(scenario, action):
    env = make("Highway", scenario={"road": STRAIGHT, "ego": STILL_EGO} | scenario)
    return finish(env, Scripted(lambda _: action), seed=0)[1]


@pytest.mark.parametrize(
    ("car", "outcome"),
    [
        ({"lane": 1}, Outcome.SUCCESS),
        ({"lane": 1, "desired_speed": 20}, Outcome.TOO_SLOW),
        ({"lane": 0, "events": [{"at_time": 1, "to_speed": 20}]}, Outcome.TOO_SLOW),
    ],
)
def test_par_is_beaten_only_by_finishing_ahead_of_the_car(car, outcome):
    scenario = {"base": "single", "cars": [{"gap": 80, "speed": 10, **car}]}
    assert last_info(scenario, [0.0, 0.0])["outcome"] == outcome


def test_driving_past_the_barrier_that_is_the_goal_is_a_violation():
    scenario = {"base": "obstacle", "barriers": [{"station": 200, "lane": 1}]}
    assert last_info(scenario, [1.0, 0.0])["outcome"] == Outcome.VIOLATION


def test_a_car_resumes_the_speed_before_its_last_order():
    events = [{"to_speed": 5, "acceleration": 9}, {"at_time": 2, "resume": True}]
    car = {"gap": 20, "speed": 8, "driver": "steady", "events": events}
    assert column(scenes("Highway", {"cars": [car]}, 60), "speed")[[19, 60]] == pytest.approx(
        [5, 8]
    )


def test_a_stop_that_may_be_ignored_is_pointed_out():
    with pytest.warns(InputWarning, match="a car may ignore it"):
        make("TrafficJam", scenario={"requests": [{"at_time": 5, "stop_for": 6}]})


def test_hans_drives_a_mixture_of_roads():
    env = make("Highway", scenario={"base": "single", "road": {"lanes": [2, 4]}})
    agent, lanes = make_agent("hans", env), set()
    for seed in range(8):
        assert finish(env, agent, seed)[1]["is_success"]
        lanes.add(env.unwrapped.briefing.priors["lanes"])
    assert lanes == {2, 3, 4}


def test_speeding_in_a_limit_is_a_violation():
    road = STRAIGHT | {"limits": [{"start": 100, "end": 200, "speed": 15}]}
    env = make("Highway", scenario={"road": road, "ego": STILL_EGO, "rules": {"speeding": 2}})
    env.reset(seed=0)
    while not (given := env.step([1.0, 0.0]))[2]:
        assert given[4]["cost"] == 0.0
    assert (given[4]["outcome"], given[4]["cost"]) == (Outcome.VIOLATION, 1.0)
    assert given[4]["distance"] == pytest.approx(101, abs=1.3)


def test_the_driver_makes_the_requests_that_are_written():
    requests = [
        {"at_time": 1, "stop_for": 2},
        {"at_time": 4, "to_speed": 6},
        {"at_time": 5, "to_lane": 1},
    ]
    env = make(
        "TrafficJam", scenario={"ego": STILL_EGO, "requests": requests, "rules": {"stop_within": 1}}
    )
    env.reset(seed=0)
    seen = env.unwrapped.layout.decode([env.step([-1, 0])[0] for _ in range(55)])
    assert (np.flatnonzero(seen["stop"] > 0.5) + 1).tolist() == list(range(10, 30))
    assert seen["preferred_speed"][39:] == pytest.approx(6.0)
    assert seen["blinker"][[48, 49]].tolist() == [0.0, 1.0]


@pytest.mark.parametrize(("lanes", "lane"), [(1, 0), (3, 0), (3, 2), (6, 3)])
@pytest.mark.parametrize(("task", "agent"), [("Highway", "hans"), ("TrafficJam", "abv")])
def test_the_baselines_drive_any_number_of_lanes(task, agent, lanes, lane):
    car = {"lane": lane, "gap": 70, "speed": 10}
    scenario = {"road": {"lanes": lanes, "length": 400}, "ego": {"lane": lane}, "cars": [car]}
    assert finish(make(task, scenario=scenario), agent, 0)[1]["is_success"]
    with pytest.raises(ValueError, match="reads two lanes"):
        make_agent(agent, make(task, scenario=scenario, observation="camera"))
