import bz2
import dataclasses

import numpy as np
import pytest

from tests.log_drives import drive
from wheelbase.errors import InputError, InputWarning
from wheelbase.formats.drive_log import DriveLog
from wheelbase.formats.logs import bag_limits
from wheelbase.formats.logs.streams import LogOptions

pytest.importorskip("rosbags")
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

SOUND = drive(seed=1, seconds=30.0, degrees=True)
EPOCH = 1_700_000_000
FORMS = [
    "ros1",
    "ros1-bz2",
    "ros1-lz4",
    "sqlite",
    "sqlite-file",
    "sqlite-message",
    "mcap",
    "mcap-storage",
]


def blank(types, kind):
    """A message of zeros."""
    values = {}
    for name, (node, detail) in types.fielddefs[kind][1]:
        if node.name == "NAME":
            values[name] = blank(types, detail)
        elif node.name == "BASE":
            values[name] = "" if detail[0] == "string" else 0
        else:
            values[name] = np.zeros(detail[1]) if name != "name" else []
    return types.types[kind](**values)


def messages(types, fix_clock=1.0):
    """Rows of topic, time and message. The fixes' own stamps are multiplied by `fix_clock`."""

    def stamped(kind, time):
        message = blank(types, kind)
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(1e9 * time), 10**9)
        return message

    for t, speed, yaw_rate in zip(*SOUND["odometry"].values(), strict=True):
        message = stamped("nav_msgs/msg/Odometry", 100.0 + t)
        message.twist.twist.linear.x, message.twist.twist.angular.z = speed, yaw_rate
        yield "/odom", t, message
    for t, lat, lon in zip(*SOUND["gnss"].values(), strict=True):
        message = stamped("sensor_msgs/msg/NavSatFix", fix_clock * (100.0 + t))
        yield "/fix", t, dataclasses.replace(message, latitude=lat, longitude=lon)
    for t, left, right in zip(*SOUND["wheels"].values(), strict=True):
        message = stamped("sensor_msgs/msg/JointState", 100.0 + t)
        message.name = ["front_left_wheel", "rear_right_wheel", "rear_left_wheel"]
        message.position = 2.0 * np.pi * np.array([0.0, right, left])
        yield "/joint_states", t, message


def write_bag(folder, form, copies=(), **keywords):
    storage, _, compression = form.partition("-")
    types = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.LATEST)
    if storage == "ros1":
        writer, pack = rosbag1.Writer(path := folder / "drive.bag"), types.serialize_ros1
        if compression:
            writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        plugin = rosbag2.StoragePlugin["MCAP" if storage == "mcap" else "SQLITE3"]
        writer = rosbag2.Writer(path := folder / "drive", version=9, storage_plugin=plugin)
        pack = types.serialize_cdr
        if compression:
            mode = rosbag2.CompressionMode[compression.upper()]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, time, message in sorted(messages(types, **keywords), key=lambda row: row[1]):
            kind = message.__msgtype__
            for name in (topic, f"{topic}2") if topic in copies else (topic,):
                if name not in connections:
                    connections[name] = writer.add_connection(name, kind, typestore=types)
                arrival = EPOCH * 10**9 + round(1e9 * time)
                writer.write(connections[name], arrival, pack(message, kind))
    return path


@pytest.mark.parametrize("form", FORMS)
def test_a_bag_is_a_drive_log_within_a_limit_on_its_unpacked_size(tmp_path, form, monkeypatch):
    log = DriveLog(path := write_bag(tmp_path, form))
    assert not log.has("imu")
    for stream in ("odometry", "wheels", "gnss"):
        for name, values in SOUND[stream].items():
            expected = values + 100.0 if name == "t" else values
            assert log.read(stream)[name] == pytest.approx(expected, abs=1e-8)
    monkeypatch.setattr(bag_limits, "MAX_UNPACKED", 100_000)
    if "-" in form:
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            DriveLog(path)


def test_a_chunk_that_lies_about_its_size_is_refused(tmp_path, monkeypatch):
    header, packed = b"\x04\0\0\0op=\x05\x0f\0\0\0compression=bz2", bz2.compress(bytes(10**6))
    record = b"".join(len(part).to_bytes(4, "little") + part for part in (header, packed))
    (path := tmp_path / "drive.bag").write_bytes(b"#ROSBAG V2.0\n" + record)
    monkeypatch.setattr(bag_limits, "MAX_PIECE", 10**5)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        DriveLog(path)


@pytest.mark.parametrize("fix_clock", [0.0, 7.0])
def test_stamps_that_are_unset_or_of_another_clock_give_way(tmp_path, fix_clock):
    log = DriveLog(write_bag(tmp_path, "mcap", fix_clock=fix_clock))
    with pytest.warns(InputWarning, match="/fix: its stamps are unset or of another clock"):
        assert log.read("gnss")["t"] == pytest.approx(100.0 + SOUND["gnss"]["t"], abs=1e-5)


def test_two_topics_of_one_type_must_be_chosen_between(tmp_path):
    path = write_bag(tmp_path, "ros1", copies=["/fix"])
    with pytest.raises(InputError, match=r"/fix and /fix2 could each be gnss.*--topic gnss=/fix"):
        DriveLog(path).read("gnss")
    assert DriveLog(path, LogOptions(topics={"gnss": "fix2"})).read("gnss").path.endswith("/fix2")
    for topic, message in (("/fox", "Did you mean '/fix'"), ("/odom", "type Odometry")):
        with pytest.raises(InputError, match=message):
            DriveLog(path, LogOptions(topics={"imu": topic}))


@pytest.mark.parametrize("form", ["ros1", "mcap", "sqlite"])
def test_a_bag_that_was_cut_short_gets_one_line(cli, tmp_path, form):
    path = write_bag(tmp_path, form)
    file = path if path.is_file() else next(path.glob("drive*"))
    file.write_bytes(file.read_bytes()[:30_001])
    status, _, error = cli("check-log", path, "--out", tmp_path)
    assert (status, error.count("\n"), "reindex" in error) == (2, 1, True)


def test_the_huskys_imu_lies_on_its_side(data):
    log = DriveLog(data / "bags/husky.bag")
    with pytest.warns(InputWarning, match="its y axis points up"):
        imu, odometry = log.read("imu"), log.read("odometry")
    turning = np.interp(odometry["t"], imu["t"], imu["yaw_rate"])
    assert np.corrcoef(turning, odometry["yaw_rate"])[0, 1] > 0.8


def test_real_ros2_bags_keep_their_headers_clock_and_need_no_definitions(data):
    log = DriveLog(data / "bags/nav2_turtlebot.mcap")
    assert log.read("truth")["t"][-1] == pytest.approx(1023.3, abs=0.1)
    assert len(DriveLog(data / "bags/ros2_imu").review.tables["imu"]) == 1565
