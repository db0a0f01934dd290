"""Faults that a fit over the whole drive hides, or that it would blame on a sound stream."""

import re

import numpy as np
import pytest

from tests.log_drives import NOMINAL, TRACK, drive, write_log
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.logs.streams import LogOptions

USUAL = ("odometry", "wheels", "imu", "gnss")


def sound():
    return drive(seed=3, seconds=150.0, gnss_noise=0.1, degrees=True)


@pytest.fixture
def streams():
    return sound()


@pytest.fixture
def review(tmp_path, streams):
    options = LogOptions(circumference=NOMINAL, track=TRACK)
    return lambda *names: DriveLog(write_log(tmp_path, streams, *names), options).review


def said(review, verdict, stream):
    return " ".join(
        f.text for f in review.findings if (f.verdict, f.streams[0]) == (verdict, stream)
    )


def assert_sound(review, stream):
    for name, values in sound()[stream].items():
        assert review.tables[stream][name].tolist() == values.tolist()


def swap_and_negate(wheels):
    wheels["rear_left"], wheels["rear_right"] = -wheels["rear_right"], -wheels["rear_left"]


def test_wheels_that_are_swapped_and_count_backward_are_outvoted(review, streams):
    swap_and_negate(streams["wheels"])
    assert_sound(found := review(*USUAL), "wheels")
    assert "count backward and are swapped" in said(found, "mended", "wheels")


@pytest.mark.parametrize(("others", "verdict"), [((), "note"), (("odometry",), "refused")])
def test_without_a_majority_they_are_given_their_cure(review, streams, others, verdict):
    swap_and_negate(streams["wheels"])
    found = review("wheels", "gnss", *others)
    assert "wheels.rear_left=-rear_right" in said(found, verdict, "wheels")


def test_a_negated_speed_is_mended_and_not_the_imu(review, streams):
    streams["odometry"]["speed"] *= -1.0
    assert_sound(found := review(*USUAL), "odometry")
    assert_sound(found, "imu")


def test_a_speed_against_an_imu_alone_changes_neither(review, streams):
    streams["odometry"]["speed"] *= -1.0
    assert_sound(found := review("odometry", "imu", "gnss"), "imu")
    assert "odometry.speed=-speed" in said(found, "note", "odometry")


@pytest.mark.parametrize("names", [USUAL, ("odometry", "imu")])
def test_a_faulty_stretch_of_a_drive_that_repeats_shifts_no_clock(review, streams, names):
    t = streams["imu"]["t"]
    rates = 0.12 * np.sin(t / 5.0) + 0.06 * np.sin(t / 13.0 + 1.0)
    streams["imu"]["yaw_rate"] = rates
    streams["odometry"]["yaw_rate"] = np.where(t < 110.0, rates, -rates)
    assert review(*names).tables["imu"]["t"].tolist() == t.tolist()


@pytest.mark.parametrize("factor", [0.0, -1.0])
def test_a_stretch_of_dead_or_negated_yaw_rate_is_named(review, streams, factor):
    odometry = streams["odometry"]
    odometry["yaw_rate"][(odometry["t"] > 60.0) & (odometry["t"] < 90.0)] *= factor
    found = review(*USUAL)
    stretch = re.search(r"from t = (\d+) to (\d+)", said(found, "note", "odometry"))
    assert [int(t) for t in stretch.groups()] == pytest.approx([60, 90], abs=6)
    assert "yaw_rate" not in said(found, "agrees", "odometry")
    assert "yaw_rate" in said(found, "agrees", "imu")


def test_a_bias_as_large_as_the_turns_is_measured(review, streams):
    streams["imu"]["yaw_rate"] += 0.1
    bias = re.search(r"is (\S+) rad/s off", said(review(*USUAL), "note", "imu"))
    assert float(bias[1]) == pytest.approx(0.103, abs=0.005)


@pytest.mark.parametrize("stream", ["gnss", "odometry"])
def test_the_clock_that_runs_at_another_rate_is_refused(review, streams, stream):
    streams[stream]["t"] = 1.02 * streams[stream]["t"]
    found = review(*USUAL)
    rate = re.search(r"runs (\S+) % faster", said(found, "refused", stream))
    assert float(rate[1]) == pytest.approx(2.0, abs=0.15)
    assert [f.streams for f in found.findings if f.verdict == "refused"] == [(stream,)]
