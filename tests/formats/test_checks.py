"""Each test spoils a sound drive in one way, and holds what is read against the sound one."""

import copy
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tests.log_drives import NOMINAL, TRACK, drive, write_log
from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.checks import counters
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.logs.streams import LogOptions

SOUND = drive(seed=3, seconds=80.0, degrees=True)
WHEELS = ("rear_left", "rear_right")


@pytest.fixture
def streams():
    return copy.deepcopy(SOUND)


@pytest.fixture
def log(tmp_path, streams):
    def make(*names, **options):
        options = {"circumference": NOMINAL, "track": TRACK} | options
        return DriveLog(write_log(tmp_path, streams, *names), LogOptions(**options))

    return make


def bearing(heading):
    return (90.0 - np.degrees(heading)) % 360.0


@pytest.mark.filterwarnings("error::wheelbase.errors.InputWarning")
def test_a_sound_log_is_read_as_it_is_and_without_a_note(log):
    checked = log()
    for stream, columns in SOUND.items():
        for name, values in columns.items():
            assert checked.read(stream)[name].tolist() == values.tolist()
    assert {finding.verdict for finding in checked.review.findings} == {"agrees"}


@pytest.mark.parametrize(
    ("stream", "column", "spoil", "words"),
    [
        ("odometry", "yaw_rate", np.negative, "positive to the right"),
        ("odometry", "yaw_rate", np.degrees, "read as deg/s"),
        ("odometry", "speed", lambda v: 3.6 * v, "read as km/h"),
        ("odometry", "speed", lambda v: v / 0.44704, "read as mph"),
        ("odometry", "speed", lambda v: 1000.0 * v, "read as mm/s"),
        ("odometry", "speed", np.negative, "speed is negative"),
        ("odometry", "t", lambda t: 1e3 * t, "milliseconds"),
        ("imu", "t", lambda t: 1e6 * t, "microseconds"),
        ("gnss", "t", lambda t: 1e3 * t, "milliseconds"),
        ("gnss", "t", lambda t: t + 18.0, "as GPS time is from UTC"),
        ("gnss", "t", lambda t: t - 7200.0, "another time zone"),
        ("imu", "yaw_rate", np.negative, "positive to the right"),
        ("imu", "accel_y", np.negative, "accel_y is read as -accel_y"),
        ("imu", "heading", np.degrees, "degrees, anticlockwise from x"),
        ("imu", "heading", bearing, "degrees, clockwise from north"),
        ("truth", "heading", np.degrees, "degrees, anticlockwise from x"),
        ("truth", "heading", np.negative, "clockwise from x"),
        ("wheels", "rear_right", np.negative, "rear_right counts backward"),
        ("poles", "y", np.negative, "y is positive to the right"),
    ],
)
def test_what_is_certain_is_mended_with_a_note(log, streams, stream, column, spoil, words):
    streams[stream][column] = spoil(streams[stream][column])
    with pytest.warns(InputWarning, match=rf"{stream}\.csv.*{words}"):
        table = log().read(stream)
    error = table[column] - SOUND[stream][column]
    assert abs(np.sin(0.5 * error) if column == "heading" else error).max() < 1e-9


@pytest.mark.parametrize("shift", [1.7e9, -6.3])
def test_a_clock_with_another_zero_is_found_by_the_motion(log, streams, shift):
    streams["gnss"]["t"] = streams["gnss"]["t"] + shift
    with pytest.warns(InputWarning, match="and was set to it"):
        assert log("wheels", "gnss").read("gnss")["t"] == pytest.approx(
            SOUND["gnss"]["t"], abs=0.25
        )


def test_clocks_that_nothing_joins_are_refused_until_the_shift_is_given(log, streams):
    streams["gnss"] = {name: values[:20] for name, values in streams["gnss"].items()}
    streams["gnss"]["t"] = streams["gnss"]["t"] + 5000.0
    checked = log("wheels", "gnss")
    checked.read("wheels")
    with pytest.raises(InputError, match=r"one clock.*--shift gnss=-5000.000"):
        checked.read("gnss")
    assert log("wheels", "gnss", shifts={"gnss": -5000.0}).read("gnss")["t"][0] == 0.0


def test_swapped_wheels_are_mended_by_degrees_but_not_by_x_and_y_alone(log, streams):
    wheels = streams["wheels"]
    wheels["rear_left"], wheels["rear_right"] = wheels["rear_right"], wheels["rear_left"]
    with pytest.warns(InputWarning, match="swapped"):
        mended = log("wheels", "gnss").read("wheels")
    assert mended["rear_left"].tolist() == SOUND["wheels"]["rear_left"].tolist()

    streams["gnss"] = {name: streams["truth"][name] for name in ("t", "x", "y")}
    checked = log("wheels", "gnss")
    checked.read("gnss")
    with pytest.raises(InputError, match=r"--column wheels.rear_left=rear_right"):
        checked.read("wheels")
    cure = {"wheels.rear_left": "rear_right", "wheels.rear_right": "rear_left"}
    cured = log("wheels", "gnss", columns=cure)
    cured.read("gnss")
    assert cured.read("wheels")["rear_left"].tolist() == mended["rear_left"].tolist()


@pytest.mark.parametrize(
    ("stream", "spoil", "words"),
    [
        ("imu", lambda c: {"yaw_rate": drive(9, 80.0)["imu"]["yaw_rate"]}, "does not follow"),
        ("odometry", lambda c: {"speed": 5.0 * c["speed"]}, "speed is 5.1\\d times"),
        ("odometry", lambda c: {"speed": 0.0 * c["speed"]}, "motion in speed is not that"),
        ("truth", lambda c: {"x": 100.0 * c["x"], "y": 100.0 * c["y"]}, r"'x \(cm\)'"),
        ("wheels", lambda c: {"rear_left": 0.0 * c["t"]}, "rear_left never changes"),
        ("truth", lambda c: {"x": c["y"], "y": c["x"]}, "mirrored"),
        ("truth", lambda c: {"heading": c["heading"] + 1.0}, "-57.\\d° off x"),
        ("poles", lambda c: {"x": -c["y"], "y": c["x"]}, "poles.x=y --column poles.y=-x"),
        (
            "wheels",
            lambda c: {n: 3.14 * c[n] for n in WHEELS},
            "rolls 0.6[12]\\d* m, far from 1.96",
        ),
        ("wheels", lambda c: {n: np.rint(600 * c[n]) for n in WHEELS}, "--ticks N.*about 60\\d"),
        ("wheels", lambda c: {n: c[n] - c[n][900] * (c["t"] > 45) for n in WHEELS}, "line 903"),
    ],
)
def test_the_rest_is_refused_with_its_file_and_its_cure(log, streams, stream, spoil, words):
    streams[stream] |= spoil(streams[stream])
    checked = log()
    with warnings.catch_warnings(action="ignore"):
        checked.read("gnss")
        checked.read("odometry" if stream == "poles" else "gnss")
        with pytest.raises(InputError, match=rf"{stream}\.csv.*{words}"):
            checked.read(stream)


def test_a_fault_in_a_stream_that_is_not_read_stops_nothing(log, tmp_path):
    log("wheels", "gnss")
    (tmp_path / "imu.csv").write_text("no table")
    checked = DriveLog(tmp_path)
    assert len(checked.read("wheels")) == len(SOUND["wheels"]["t"])
    with pytest.raises(InputError, match=r"imu\.csv needs"):
        checked.read("imu")


def test_unchecked_takes_the_streams_as_they_are(log, streams):
    streams["odometry"]["yaw_rate"] = -streams["odometry"]["yaw_rate"]
    read = log(compare=False).read("odometry")
    assert read["yaw_rate"].tolist() == streams["odometry"]["yaw_rate"].tolist()


def test_truth_that_only_scores_mends_nothing(log, streams):
    streams["odometry"]["speed"] = 3.6 * streams["odometry"]["speed"]
    read = log("odometry", "truth", truth_vouches=False).read("odometry")
    assert read["speed"].tolist() == streams["odometry"]["speed"].tolist()


def test_a_wrong_track_is_refused(log):
    checked = log("wheels", "gnss", track=0.8)
    checked.read("gnss")
    with pytest.raises(InputError, match=r"the track is 1\.[56]\d* m, far from 0\.8"):
        checked.read("wheels")


def rate(totals):
    return np.gradient(totals, 0.05)


@pytest.mark.filterwarnings("ignore::wheelbase.errors.InputWarning")
@pytest.mark.parametrize(
    ("unit", "written", "ticks"),
    [
        ("", lambda revs: np.diff(revs, prepend=2.0 * revs[0] - revs[1]), None),
        ("", lambda revs: 60.0 * rate(revs), None),
        ("", lambda revs: NOMINAL * rate(revs), None),
        ("", lambda revs: 2.0 * np.pi * revs, None),
        (" (km/h)", lambda revs: 3.6 * NOMINAL * rate(revs), None),
        (" (rad/s)", lambda revs: 2.0 * np.pi * rate(revs), None),
        (" (deg)", lambda revs: 360.0 * revs % 360.0, None),
        ("", lambda revs: (np.floor(1024 * revs) + 2**15) % 2**16 - 2**15, 1024),
        ("", lambda revs: np.floor(4096 * revs) % 4096, 4096),
        ("_ticks", lambda revs: np.diff(np.floor(500 * revs), prepend=0.0), 500),
    ],
)
def test_wheels_in_any_form_become_revolutions(log, streams, unit, written, ticks):
    sound = SOUND["wheels"]
    streams["wheels"] = {"t": sound["t"]} | {name + unit: written(sound[name]) for name in WHEELS}
    table = log("wheels", "gnss", ticks=ticks).read("wheels")
    for name in WHEELS:
        expected = np.interp(table["t"], sound["t"], sound[name])
        assert table[name] - table[name][0] == pytest.approx(expected - expected[0], abs=0.01)


@settings(max_examples=30)
@given(seed=st.integers(0, 10**6), bits=st.integers(8, 32), fastest=st.floats(0.02, 1.4))
def test_a_counter_is_unwrapped_even_past_half_a_period_a_row(seed, bits, fastest):
    generator, period = np.random.default_rng(seed), 2.0**bits
    times = np.arange(600.0)
    steps = fastest * period * np.sin(np.pi * times / 600.0) ** 2 + generator.normal(size=600)
    totals = np.cumsum(np.rint(steps))
    assert counters.find_period(times, totals % period, 1.0, None) == period
    unwrapped = next(counters.unwrappings(times, totals % period, period))
    assert np.diff(unwrapped).tolist() == np.diff(totals).tolist()


@pytest.mark.parametrize(
    ("stream", "column", "leap"),
    [("odometry", "yaw_rate", 63.0), ("gnss", "lat", 0.01), ("wheels", "rear_left", -100.0)],
)
def test_a_lone_spike_is_left_out(log, streams, stream, column, leap):
    streams[stream][column][100] += leap
    with pytest.warns(InputWarning, match=f"1 row.* spike in {column}, from line 102"):
        table = log().read(stream)
    assert table[column].tolist() == np.delete(SOUND[stream][column], 100).tolist()


@pytest.mark.filterwarnings("ignore::wheelbase.errors.InputWarning")
@pytest.mark.parametrize("angles", [(180, 0, 0), (90, 0, 0), (0, 90, 0), (0, 0, 90), (0, 30, 180)])
def test_an_imu_may_be_mounted_any_way_up(log, streams, angles):
    imu, mount = SOUND["imu"], Rotation.from_euler("xyz", angles, degrees=True)
    zeros = np.zeros(len(imu["t"]))
    forces = mount.apply(np.column_stack([imu["accel_x"], imu["accel_y"], zeros + 9.81]))
    rates = mount.apply(np.column_stack([zeros, zeros, imu["yaw_rate"]]))
    streams["imu"] = {"t": imu["t"]}
    streams["imu"] |= dict(zip(("ax", "ay", "az"), forces.T, strict=True))
    streams["imu"] |= dict(zip(("gx", "gy", "gz"), rates.T, strict=True))
    table = log("wheels", "gnss", "imu").read("imu")
    assert table["yaw_rate"] == pytest.approx(imu["yaw_rate"], abs=0.002)
    for name in ("accel_x", "accel_y"):  # a mean acceleration passes for a slight tilt
        assert np.corrcoef(table[name], imu[name])[0, 1] > 0.999


@pytest.mark.parametrize(
    "name", ["comma2k19", "mrclam", "mrclam_hard", "victoria_park", "kidnapped"]
)
def test_sound_public_logs_are_neither_mended_nor_refused(data, name):
    verdicts = {finding.verdict for finding in DriveLog(data / name).review.findings}
    assert "agrees" in verdicts
    assert not verdicts & {"mended", "refused"}


def test_swapped_degrees_are_not_taken_for_swapped_wheels(log, streams):
    streams["gnss"] |= {"lat": SOUND["gnss"]["lon"], "lon": SOUND["gnss"]["lat"]}
    checked = log("wheels", "gnss")
    with pytest.warns(InputWarning, match="lat and lon are swapped"):
        assert checked.read("gnss")["lat"].tolist() == SOUND["gnss"]["lat"].tolist()
    assert checked.read("wheels")["rear_left"].tolist() == SOUND["wheels"]["rear_left"].tolist()
