"""TrafficJam-v1's rules, each just inside and just outside its limit."""

import math

import gymnasium as gym
import pytest

from wheelbase import Outcome, Rule, make_agent
from wheelbase.bench.episodes import moments
from wheelbase.errors import InputError

WIDTH = 3.25


def make(version=1, **options):
    return gym.make(f"wheelbase/TrafficJam-v{version}", **options)


def drive(speed, lane=lambda t: 0, version=1, seconds=60, **keys):
    """Follow a speed and a place across the road [lanes], both functions of time, on a straight.

    Gives the time at which the episode ended, and its last `info`.
    """
    road = {"curvature": 0, "length": 200} | keys.pop("road", {})
    ego = {"speed": 8, "preferred_speed": 8, "offset": 0} | keys.pop("ego", {})
    env = make(version, observation="state", scenario={"road": road, "ego": ego, **keys}).unwrapped
    observation, _ = env.reset(seed=0)
    for step in range(10 * seconds):
        seen, time = env.layout.decode(observation), 0.1 * step
        wanted = speed(time)
        push = 3.0 * (wanted - seen["speed"]) + (0.1 + 0.0005 * wanted**2 if wanted else -1.0)
        left = seen["centre_line"][1] + (lane(time) - seen["lane"]) * WIDTH
        action = env.briefing.actions.encode(
            pedal=push / (2.0 if push > 0.0 else 7.5), steering=math.atan(2 * 2.34 * left / 36)
        )
        observation, _, ended, _, info = env.step(action)
        if ended:
            break
    return time + 0.1, info


def end_of(*arguments, **keys):
    info = drive(*arguments, **keys)[1]
    is_violation = info["outcome"] == Outcome.VIOLATION
    return Rule(info["broken_rule"]).name if is_violation else Outcome(info["outcome"]).name


def moving_over(at, lanes=1):
    return lambda t: lanes * min(max((t - at) / 3, 0), 1)


class TestKeepingUp:
    def test_the_lag_grows_by_what_is_missing_from_nine_tenths_of_the_drivers_speed(self):
        time, info = drive(lambda t: 5, ego={"speed": 5})
        # The pace car gains its 2.2 m/s at 1 m/s^2, which is worth half of that time.
        assert time == pytest.approx(20 / 2.2 + 1.1, abs=0.2)
        assert (info["outcome"], info["reward_outcome"]) == (Outcome.TOO_SLOW, -20)
        assert end_of(lambda t: 7.3) == "SUCCESS"

    def test_a_fast_start_buys_no_dawdling(self):
        time, _ = drive(lambda t: 8.9 if t < 15 else 0)
        assert time < 15 + 20 / 7.2 + 1.5

    @pytest.mark.parametrize(("gap", "end"), [(22, "RUNNING"), (26, "TOO_SLOW")])
    def test_in_a_queue_it_may_stand_24_m_back(self, gap, end):
        assert end_of(lambda t: 0, ego={"speed": 0}, cars=[{"gap": gap}], seconds=20) == end

    def test_version_0_may_crawl(self):
        assert end_of(lambda t: 4, version=0) == "SUCCESS"

    @pytest.mark.parametrize(("version", "share_kept"), [(0, 1), (1, 0)])
    def test_a_failure_forfeits_the_progress_however_late(self, version, share_kept):
        road, ego = {"curvature": 0}, {"speed": 8, "offset": 0}
        env = make(version, observation="state", scenario={"road": road, "ego": ego})
        for swerve_at in (60, 20):
            env.reset(seed=0)
            paid, ended = [], False
            while not ended:
                *_, ended, _, info = env.step([0.1, -1.0 if len(paid) > swerve_at else 0.0])
                paid.append(info["reward_progress"])
            earned = 0.05 * info["distance"] / (50 / 3.6 * 0.1) - 0.004 * len(paid)
            assert not info["is_success"]
            assert earned > 0.4
            assert sum(paid) == pytest.approx(share_kept * earned, abs=0.01)


class TestStop:
    @pytest.mark.parametrize(
        ("speed", "end"),
        [
            (lambda t: 0 if 6 < t < 14 else 8, "SUCCESS"),
            (lambda t: 0 if 8.5 < t < 14 else 8, "STOP_REQUEST"),
            (lambda t: 0.2 if 2 < t < 14 else 8, "STOP_REQUEST"),
            (lambda t: 0 if 2 < t < 11 else 8, "STOP_REQUEST"),
        ],
        ids=["stands", "late", "creeps", "drives on"],
    )
    def test_it_must_stand_from_7_s_until_the_release(self, speed, end):
        assert end_of(speed, requests=[{"at_time": 2, "stop_for": 12}]) == end

    def test_the_finish_is_no_escape(self):
        assert end_of(lambda t: 8, requests=[{"ego_at": 195, "stop_for": 9}]) == "STOP_REQUEST"

    def test_nor_is_a_brief_halt_beyond_it(self):
        stop = [{"at_time": 24, "stop_for": 12}]
        assert end_of(lambda t: 0 if 25 < t < 30 else 8, requests=stop) == "STOP_REQUEST"
        assert end_of(lambda t: 0 if t > 25 else 8, requests=stop) == "SUCCESS"


class TestSpeedRequests:
    @pytest.mark.parametrize(
        ("speed", "end"),
        [
            (lambda t: 8 if t < 6.5 else 5.9, "SUCCESS"),
            (lambda t: 8 if t < 6.5 else 6.1, "SPEED_REQUEST"),
            (lambda t: 8 if t < 8 else 5, "SPEED_REQUEST"),
            (lambda t: 5 if 2 < t < 12 else 8, "SPEED_REQUEST"),
        ],
        ids=["within 1 m/s", "beyond it", "late", "speeds up again"],
    )
    def test_it_has_6_s_to_slow(self, speed, end):
        assert end_of(speed, requests=[{"at_time": 2, "to_speed": 5}]) == end

    def test_the_finish_is_no_escape(self):
        assert end_of(lambda t: 8, requests=[{"ego_at": 195, "to_speed": 5}]) == "SPEED_REQUEST"


class TestLanes:
    LEFT = ({"at_time": 1, "to_lane": 1},)

    @pytest.mark.parametrize(("at", "end"), [(3, "SUCCESS"), (4.5, "LANE_REQUEST")])
    def test_a_free_lane_must_be_reached_in_5_s(self, at, end):
        assert end_of(lambda t: 8, moving_over(at), requests=self.LEFT) == end

    def test_to_ride_the_line_is_no_lane_change(self):
        assert end_of(lambda t: 8, moving_over(1, lanes=0.6), requests=self.LEFT) == "ONE_LANE"

    def test_to_crawl_by_choice_stops_no_clock(self):
        time, info = drive(
            lambda t: 2.8, ego={"speed": 2.8, "preferred_speed": 4}, requests=self.LEFT
        )
        assert (time, info["broken_rule"]) == (pytest.approx(6, abs=0.15), Rule.LANE_REQUEST)

    def test_the_clock_waits_for_a_solid_line_to_end(self):
        road = {"solid": [{"start": 0, "end": 80}]}
        assert end_of(lambda t: 8, moving_over(11), road=road, requests=self.LEFT) == "SUCCESS"

    @pytest.mark.parametrize(("solid", "station"), [([], 200), ([{"start": 90, "end": 95}], 90)])
    def test_beside_a_car_it_has_until_a_solid_line_or_the_finish(self, solid, station):
        cars = [{"lane": 1, "gap": 1, "speed": 8, "driver": "steady"}]
        _, info = drive(lambda t: 8, road={"solid": solid}, cars=cars, requests=self.LEFT)
        assert info["broken_rule"] == Rule.LANE_REQUEST
        assert info["distance"] == pytest.approx(station, abs=1)

    @pytest.mark.parametrize(
        ("gap", "speed", "end"),
        [
            (-5.3, 8, "RUNNING"),
            (-4.3, 8, "CUTTING_IN"),
            (5.3, 8, "RUNNING"),
            (4.3, 8, "CUTTING_IN"),
            (-17, 12, "CUTTING_IN"),  # 8.6 m by then, of the 7.2 + 2.7 that it needs
        ],
    )
    def test_a_merge_leaves_six_tenths_of_a_second_and_room_to_brake(self, gap, speed, end):
        cars = [{"lane": 1, "gap": gap, "speed": speed, "driver": "steady"}]
        assert end_of(lambda t: 8, moving_over(1), cars=cars, requests=self.LEFT, seconds=3) == end

    @pytest.mark.parametrize(
        ("lanes", "end"), [(0.22, "SUCCESS"), (0.28, "ONE_LANE"), (1, "ONE_LANE")]
    )
    def test_unasked_it_keeps_inside_its_lines(self, lanes, end):
        assert end_of(lambda t: 8, lambda t: lanes * min(t / 4, 1)) == end


def test_it_keeps_a_second_from_the_car_ahead():
    ends = [
        end_of(lambda t: 8, cars=[{"gap": gap, "speed": 8, "driver": "steady"}]) for gap in (7, 9)
    ]
    assert ends == ["HEADWAY", "SUCCESS"]


@pytest.mark.parametrize(
    "script",
    [
        {5: {"blinker": 1}, 25: {"blinker": 0}},
        {5: {"blinker": -1}},
        {5: {"stop": 1}, 150: {"stop": 0}},
        {5: {"preferred_speed": 0}, 150: {"preferred_speed": 13}},
        {5: {"take_over": 1, "stop": 1}, 150: {"take_over": 0, "stop": 0}},
    ],
    ids=["cancelled blinker", "no such lane", "stop", "no speed", "handed back"],
)
def test_a_person_cannot_make_abv_break_a_rule(script):
    env = make(scenario={"road": {"length": 150}})
    for step, moment in enumerate(moments(env, make_agent("abv", env), 0)):
        if step in script:
            env.unwrapped.request(**script[step])
        info = moment.info
    assert info["is_success"]


def test_a_recorded_leader_replaces_a_shipped_scenario_but_not_a_users_cars(tmp_path):
    path = tmp_path / "leader.csv"
    path.write_text("t,speed\n" + "".join(f"{0.1 * n:.1f},9\n" for n in range(100)))
    env = make(leader=str(path), observation="state")
    *_, last = moments(env, make_agent("expert", env), 0)
    assert last.info["is_success"]
    assert [car.speed for car in env.unwrapped.scene().cars] == pytest.approx([9])
    with pytest.raises(InputError, match="replaces a scenario's cars"):
        make(leader=str(path), scenario={"cars": [{"gap": 30}]})


@pytest.mark.parametrize("scenario", ["stop-and-go", "demo", "dense", "handover"])
def test_both_versions_have_one_layout(scenario):
    old, new = (make(n, scenario=scenario).unwrapped for n in (0, 1))
    assert old.layout == new.layout
