"""Tables as other tools write them, and clocks as loggers keep them."""

import bz2
import gzip
import lzma
import tracemalloc
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.logs.streams import LogOptions
from wheelbase.formats.pole_map import read_pole_map
from wheelbase.formats.speed_trace import read_speed_trace
from wheelbase.formats.table import read_series
from wheelbase.formats.text import read_text

quietly = pytest.mark.filterwarnings("ignore::wheelbase.errors.InputWarning")
ZEROS = ",0.0" * 36
FIX = {"t": [50.5, 51.5], "lat": [48.1, 48.2], "lon": [11.1, 11.2]}
TWIST = {"t": [50.5, 51.5], "speed": [2.0, 3.0], "yaw_rate": [0.1, 0.2]}
JOINTS = {"t": [50.5, 51.5], "rear_left": [0.0, 1.0], "rear_right": [0.0, 0.5]}
POSE = {"t": [50.5, 51.5], "x": [1.0, 2.0], "y": [3.0, 4.0], "heading": [0.0, np.pi / 2]}


def read(folder, stream, text, **columns):
    (folder / f"{stream}.csv").write_text(text)
    named = {f"{stream}.{name}": heading for name, heading in columns.items()}
    return DriveLog(folder, LogOptions(columns=named)).read(stream)


@quietly
@pytest.mark.parametrize(
    ("stream", "expected", "text"),
    [
        (
            "gnss",
            FIX,
            "%time,field.header.stamp,field.status.status,field.latitude,field.longitude\n"
            "9000000000,49500000000,-1,1.0,2.0\n10000000000,50500000000,0,48.1,11.1\n"
            "11000000000,51500000000,0,48.2,11.2\n",
        ),
        ("gnss", FIX, "50,500000000,,0,1,48.1,11.1,9.0\n51,500000000,,2,1,48.2,11.2,9.0\n"),
        (
            "gnss",
            FIX,
            "__time,/fix/latitude,/fix/longitude,/imu/x\n50.5,48.1,11.1,\n51,,,3\n51.5,48.2,11.2,\n",
        ),
        (
            "odometry",
            TWIST,
            "%time,field.header.stamp,field.twist.twist.linear.x,field.twist.twist.angular.z\n"
            "50500000000,0,2,0.1\n51500000000,0,3,0.2\n",
        ),
        (
            "odometry",
            TWIST,
            f"50,500000000,odom,base,9,9,0,0,0,0,1{ZEROS},2,0,0,0,0,0.1{ZEROS}\n"
            f"51,500000000,odom,base,9,9,0,0,0,0,1{ZEROS},3,0,0,0,0,0.2{ZEROS}\n",
        ),
        (
            "wheels",
            JOINTS,
            "%time,field.name0,field.name1,field.position0,field.position1\n"
            "50500000000,wheel_right_joint,wheel_left_joint,0,0\n51000000000,pan,tilt,7,7\n"
            f"51500000000,wheel_right_joint,wheel_left_joint,{np.pi},{2 * np.pi}\n",
        ),
        (
            "wheels",
            JOINTS,
            "50,500000000,,left_wheel,right_wheel,0,0,5,5,\n"
            f"51,500000000,,left_wheel,right_wheel,{2 * np.pi},{np.pi},5,5,\n",
        ),
        (
            "wheels",
            JOINTS,
            "__time,/js/left_wheel/position,/js/left_wheel/velocity,/js/right_wheel/position\n"
            f"50.5,0,9,0\n51.5,{2 * np.pi},9,{np.pi}\n",
        ),
        ("truth", POSE, "50,500000000,map,1,3,0,0,0,0,1\n51,500000000,map,2,4,0,0,0,0.7,0.7\n"),
    ],
)
def test_exports_of_ros_tools_are_read_as_they_are(tmp_path, stream, expected, text):
    table = read(tmp_path, stream, text)
    assert table.stack(*expected) == pytest.approx(np.column_stack(list(expected.values())))


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("50.5,7.2,-0.1\n51.5,10.8,-0.2\n", {"t": "1", "speed": "2 (km/h)", "yaw_rate": "-3"}),
        ("a,b (km/h),c\n50.5,7.2,0.1\n51.5,10.8,0.2\n", {"t": "1", "speed": "2", "yaw_rate": "3"}),
        ("Zeit,v,speed,omega\n50.5,2,9,0.1\n51.5,3,9,0.2\n", {"t": "zeit", "speed": "v"}),
    ],
)
def test_the_user_can_name_columns_and_the_error_says_how(tmp_path, text, columns):
    with pytest.raises(InputError, match=r"needs the columns.*--column odometry"):
        read(tmp_path, "odometry", text)
    expected = np.column_stack(list(TWIST.values()))
    assert read(tmp_path, "odometry", text, **columns).stack(*TWIST) == pytest.approx(expected)
    lines = (f'odometry.{name} = "{heading}"' for name, heading in columns.items())
    (tmp_path / "log.toml").write_text("\n".join(["[columns]", *lines]))
    assert read(tmp_path, "odometry", text).stack(*TWIST) == pytest.approx(expected)
    with pytest.raises(InputError, match=r"no one column 'absent' to read as speed|no header"):
        read(tmp_path, "odometry", text, speed="absent")


LAYOUTS = [
    "%d/%m/%Y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%d.%m.%Y %H:%M:%S.%f",
    "%Y/%m/%d %H:%M:%S.%f",
    "%d-%b-%Y %H:%M:%S.%f",
    "%a %b %d %H:%M:%S.%f %Y",
    "%Y%m%dT%H%M%S.%f",
    "%H:%M:%S.%f",
]


@quietly
@given(
    start=st.datetimes(datetime(2001, 1, 1), datetime(2040, 1, 1)),
    near_midnight=st.booleans(),
    layout=st.sampled_from(LAYOUTS),
)
def test_any_layout_of_dates_keeps_the_time_between_rows(save, start, near_midnight, layout):
    start = start.replace(hour=23, minute=59) if near_midnight else start
    moments = [start + timedelta(seconds=40.5 * row) for row in range(4)]
    text = "t,speed\n" + "".join(f"{moment.strftime(layout)},1\n" for moment in moments)
    times = read_series(save(text), ["speed"])["t"]
    assert np.diff(times) == pytest.approx(40.5, abs=1e-5)
    if start.day > 12 and "%Y" in layout:
        assert times[0] == pytest.approx(start.replace(tzinfo=UTC).timestamp(), abs=1e-5)


def test_a_date_that_may_be_read_both_ways_gives_a_note(save):
    with pytest.warns(InputWarning, match="01/02/2024 is read with the day first"):
        read_series(save("t,speed\n01/02/2024 10:00:00,1\n01/02/2024 10:00:01,1"), ["speed"])


@quietly
@pytest.mark.parametrize(
    ("heading", "period", "step"), [("t", 86_400, 1), ("micros", 2**32, 10**6)]
)
def test_a_count_of_time_that_rolls_over_runs_on(save, heading, period, step):
    rows = "".join(f"{(period + step * k) % period},{k}\n" for k in range(-3, 3))
    table = read_series(save(f"{heading},speed\n{rows}"), ["speed"])
    assert np.diff(table.stack("t", "speed"), axis=0) == pytest.approx(1.0)


@quietly
def test_files_that_begin_on_either_side_of_midnight_share_a_clock(tmp_path):
    (tmp_path / "poles.csv").write_text("t,x,y\n00:00:01,5,1\n")
    (tmp_path / "odometry.csv").write_text("t,v,omega\n23:59:59,1,0\n00:00:00,1,0\n00:00:02,1,0\n")
    log = DriveLog(tmp_path)
    assert log.read("poles")["t"][0] - log.read("odometry")["t"][0] == 2.0


def test_two_recordings_in_one_file_are_refused(save):
    rows = [f"{k / 10 + 0.03 * run},{k + 500 * run}\n" for run in (0, 1) for k in range(100)]
    with pytest.raises(InputError, match="line 102: the clock starts again"):
        read_series(save("t,speed\n" + "".join(rows)), ["speed"])


def test_a_row_before_the_clock_was_set_is_left_out(save):
    rows = "".join(f"{1_700_000_000 + k},1\n" for k in range(30))
    with pytest.warns(InputWarning, match="stray time, from line 2"):
        assert len(read_series(save("t,speed\n0,1\n" + rows), ["speed"])) == 30


@pytest.mark.parametrize("last", ["Total,100,8", "Average:,25,2", "Razem,100,8", ",100,8"])
def test_a_total_is_no_pole(save, last):
    with pytest.warns(InputWarning, match="of totals, from line 6"):
        poles = read_pole_map(save(f"id,x,y\n1,10,1\n2,20,2\n3,30,-3\n4,40,8\n{last}\n"))
    assert poles[:, 0].tolist() == [10, 20, 30, 40]


def test_the_corners_of_a_square_are_no_total(save):
    assert len(read_pole_map(save("x,y\n0,0\n10,0\n0,10\n10,10\n"))) == 4


def test_a_row_of_units_gives_the_units(save):
    table = read_series(save("time;speed\n[ms];km/h\n500;36\n1500;72\n"), ["speed"])
    assert table.stack("t", "speed") == pytest.approx(np.array([[0.5, 10.0], [1.5, 20.0]]))
    with pytest.raises(InputError, match="line 2, 'furlongs': the unit is not one"):
        read_series(save("time;speed\ns;furlongs\n1;2\n"), ["speed"])


@quietly
@pytest.mark.parametrize(
    ("header", "row", "factor"),
    [
        ("Date,4,7,2019\nVehicle_order,A,B\nACC,1\nTime,Speed1,Lat1,Speed2", "{},{},48,99", 1.0),
        ("FTP.TXT\tA schedule\nTest Time, secs Target Speed, mph", "{}\t{}", 1 / 0.44704),
        ("Test Time, secs\tTarget Speed, mph", "{}\t{}", 1 / 0.44704),
        ("Time in s;Speed in km/h", "{};{}", 3.6),
        ("Time,linear.x,linear.y", "170000000{},{},0", 1.0),
        ('"Time (s)","Velocity (m/s)"\n-2,-1\n-1,-1', "{},{}", 1.0),
        ("t speed_kmh", "{}   {}", 3.6),
    ],
)
def test_a_leaders_trace_is_read_as_published(save, header, row, factor):
    text = "\n".join([header, *(row.format(k, factor * (2.0 + k)) for k in range(5))])
    assert read_speed_trace(save(text), 0.5) == pytest.approx(2.0 + 0.5 * np.arange(8))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_compressed_file_is_limited_by_its_unpacked_size(tmp_path, pack):
    (path := tmp_path / "packed").write_bytes(pack(b"a" * 5000))
    assert read_text(path, limit=5000) == "a" * 5000
    with pytest.raises(InputError, match="unpacks to more than the limit of 4,999"):
        read_text(path, limit=4999)
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="damaged"):
        read_text(path)


def test_reading_takes_under_four_times_the_files_size(save):
    path = save("t,x,y\n" + "".join(f"{k / 100},{k % 97}.5,{k % 89}\n" for k in range(150_000)))
    tracemalloc.start()
    table = read_series(path, ["x", "y"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (len(table), table["x"][-1], table.lines[-1]) == (150_000, 149_999 % 97 + 0.5, 150_001)
    assert peak < 4 * path.stat().st_size


def test_a_time_of_day_written_as_one_number_is_read_as_such(save):
    text = "t,speed\n125958.5,1\n125959.5,1\n130000.5,1\n130059.5,1\n130100.5,1"
    with pytest.warns(InputWarning, match="read as hhmmss"):
        table = read_series(save(text), ["speed"])
    assert (table["t"] - 13 * 3600).tolist() == [-1.5, -0.5, 0.5, 59.5, 60.5]


@pytest.mark.parametrize(
    ("zero", "second", "words"), [(45_443.5, 1 / 86_400, "days"), (0, 1000, "milli")]
)
def test_a_leaders_clock_may_count_days_or_milliseconds(save, zero, second, words):
    text = "t,speed\n" + "".join(f"{zero + second * k},{k / 2}\n" for k in range(21))
    with pytest.warns(InputWarning, match=f"t is read as {words}"):
        assert read_speed_trace(save(text), 1.0)[:20] == pytest.approx(np.arange(20) / 2, abs=1e-4)


def test_a_leader_far_above_the_limit_has_its_unit_doubted_unless_it_is_stated(save, recwarn):
    rows = "\n0,28\n1,29\n2,28"
    read_speed_trace(save("t,speed (m/s)" + rows), 0.5, speed_limit=13.9)
    read_speed_trace(save("t,speed" + rows), 0.5, speed_limit=25.0)
    assert not recwarn.list
    with pytest.warns(InputWarning, match="read as m/s, and reaches 104 km/h"):
        read_speed_trace(save("t,speed" + rows), 0.5, speed_limit=13.9)
