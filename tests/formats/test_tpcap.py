import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wheelbase
from tests.helpers import finish, make
from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.tpcap import read_case


def case_text(x=0.0, y=0.0, heading=0.0, side=1.0):
    """A space between two cars, moved and turned as a whole."""
    turn = np.exp(1j * heading)

    def place(a, b):
        point = complex(x, y) + turn * complex(a, side * b)
        return [point.real, point.imag]

    values = [*place(-6, 3), heading, *place(0, 0), heading, 3, 4, 4, 4]
    for left, right, low, high in [(-7, -1.8, -1, 1), (4.7, 9, -1, 1), (-9, 9, -2, -1.3)]:
        for corner in [(left, low), (right, low), (right, high), (left, high)]:
            values += place(*corner)
    return ",".join(map(repr, map(float, values)))


@given(x=st.floats(-5e9, 5e9), y=st.floats(-5e9, 5e9), heading=st.floats(-7, 7))
def test_a_case_is_the_same_wherever_it_lies(save, x, y, heading):
    case = read_case(save(case_text(x, y, heading)))
    assert case.start == pytest.approx((-6, 3, 0), abs=1e-5)
    assert case.obstacles[1][2] == pytest.approx((9, 1), abs=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("delimiter", [";", "\t"])
def test_spreadsheets_forms_read_alike(save, encoding, delimiter):
    text = case_text().replace(",", delimiter).replace(".", ",")
    assert read_case(save(f"Créneau\r\n\r\n{text}{delimiter}\r\n", encoding)).start == (-6, 3, 0)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3.0,4.0,4.0", "3.5,4.0,4.0", "value 7: the number of obstacles"),
        ("3.0,4.0,4.0", "3.0,4.0,2.0", "value 9: obstacle 2's number of vertices"),
        ("3.0,4.0,4.0", "3.0,4.0,5.0", "has 34 values.*need 36"),
        ("4.7", "four", "line 1, value 19: 'four' is not a number"),
        ("4.7", "nan", "value 19: 'nan' is not a number"),
        ("4.7", "3.0", "at its goal, the car touches obstacle 2"),
    ],
)
def test_a_malformed_file_is_refused_with_the_place(save, old, new, message):
    with pytest.raises(InputError, match=message):
        read_case(save(case_text().replace(old, new)))


@given(text=st.text('0123456789.,-;e\n "', max_size=60))
def test_nonsense_is_refused_or_read_but_never_crashes(save, text):
    try:
        start = read_case(save(text)).start
    except InputError as error:
        assert "file.csv" in str(error)  # noqa: PT017
    else:
        assert all(map(math.isfinite, start))


@pytest.mark.parametrize("side", [1.0, -1.0])
def test_the_planner_parks_on_either_side(save, side):
    env = make("Parking", case=save(case_text(4e9, 1e3, 2.0, side)), observation="state")
    info = finish(env, "planner", 0)[1]
    assert info["is_success"]
    assert info["goal_distance"] < 0.1


def test_a_case_is_the_same_on_v1_and_takes_no_street(save):
    options = {"case": str(save(case_text())), "observation": "state"}
    new = gym.make("wheelbase/Parking-v1", **options)
    assert finish(new, "expert", 0) == finish(make("Parking", **options), "planner", 0)
    with pytest.raises(InputError, match="leave out the scenario"):
        gym.make("wheelbase/Parking-v1", scenario={"start": {"x": 1}}, **options)


@pytest.mark.parametrize("number", [1, 7, 13])
def test_the_planner_solves_the_competitions_cases(data, number):
    env = make("Parking", case=data / f"tpcap/Case{number}.csv", observation="state")
    assert finish(env, "planner", 0)[1]["is_success"]


def walled(start, walls):
    """A case with its goal at the origin. Each wall is left, right, low and high."""
    corners = [(a, c, b, c, b, d, a, d) for a, b, c, d in walls]
    values = [*start, 0, 0, 0, len(walls), *[4] * len(walls), *np.ravel(corners)]
    return ",".join(str(float(value)) for value in values)


YARD = [(-21, 25, -9, -8), (-21, 25, 20, 21), (-21, -20, -9, 21), (24, 25, -9, 21)]
BAY = [(-1, 5, 1.4, 2), (-1, 5, -2, -1.4), (4.4, 5, -2, 2)]


@pytest.mark.parametrize("heading", [0.0, math.pi])
def test_the_planner_finds_a_long_way_round_a_wall(save, heading):
    case = walled((12, 13, heading), [*YARD, *BAY, (-13, 25, 6, 7), (-5, -4, 7, 14)])
    assert finish(make("Parking", case=save(case), observation="state"), "planner", 0)[1][
        "is_success"
    ]


def test_the_planner_says_at_its_first_step_that_there_is_no_path(save):
    case = walled((12, 13, 0), [*BAY, (-2, -1.2, -2, 2)])
    env = make("Parking", case=save(case), observation="state")
    with pytest.warns(InputWarning, match="no path"):
        wheelbase.make_agent("planner", env).act(env.reset(seed=0)[0])
