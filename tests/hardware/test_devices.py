"""Ports, cameras and GNSS receivers, behaving as the real ones do."""

import contextlib
import os
import select
import socket
import termios
import threading
import time
from pathlib import Path

import numpy as np
import pytest
import serial
import serial.rfc2217

from tests.formats.test_nmea import sentence
from tests.hardware.rigs import ROBOTS, edited, emulator_of, on_robot
from tests.helpers import make
from wheelbase.errors import InputError
from wheelbase.formats.images import write_image
from wheelbase.hardware import LinkError, OnRobot

pytestmark = pytest.mark.filterwarnings("ignore::wheelbase.errors.InputWarning")
CAMERA = "width=960\nheight=540\nfocal_px=900\nhorizon_row=200\nmount_height=0.2"
METRE = 0.001 / 1.855  # in minutes of longitude, at the equator


def test_a_port_that_is_in_use_is_refused(patient):
    with (
        on_robot("vesc", make("Parking")) as (_, emulator),
        pytest.raises(LinkError, match="in use by another"),
    ):
        OnRobot(make("Parking"), ROBOTS / "vesc.toml", emulator.port)


def test_the_baud_rate_is_a_setting(patient, tmp_path):
    path = edited(tmp_path, "arduino", ("baud = 57600", "baud = 19200"))
    with on_robot(path, make("Parking")) as (_, emulator), Path(emulator.port).open() as line:
        assert termios.tcgetattr(line)[4] == termios.B19200


@contextlib.contextmanager
def terminal_server(device):
    """Serves a device by RFC 2217 on the loopback address, and gives its URL."""

    def serve():
        client, _ = listener.accept()
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with client, client.makefile("wb", 0) as writer, serial.Serial(device, timeout=0) as line:
            # A pseudo-terminal has no modem lines, so a dummy port takes the settings.
            manager = serial.rfc2217.PortManager(serial.serial_for_url("loop://"), writer)
            while ready := select.select([client, line], [], [], 10.0)[0]:
                if line in ready:
                    writer.write(b"".join(manager.escape(line.read(4096))))
                if client in ready:
                    if not (data := client.recv(4096)):
                        return
                    line.write(b"".join(manager.filter(data)))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"rfc2217://127.0.0.1:{listener.getsockname()[1]}"


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::pytest.PytestWarning")
@pytest.mark.parametrize("name", ["arduino", "vesc", "atrv"])
def test_it_drives_over_rfc2217(name, patient):
    with (
        emulator_of(name) as emulator,
        terminal_server(emulator.port) as url,
        OnRobot(make("Highway", scenario="lab"), ROBOTS / f"{name}.toml", url, arm=True) as env,
    ):
        env.reset(seed=0)
        readings = env.link.guard.readings["odometry"]
        infos = [env.step([0.0, 0.0])[4] for _ in range(15)]
        assert env.link.guard.readings["odometry"] - readings > 10
    assert [info["stop_reason"] for info in infos] == [""] * 15
    assert np.median([info["speed"] for info in infos[8:]]) == pytest.approx(0.3, rel=0.25)


class Webcam:
    """As V4L: 640 x 480, unless asked for another size that it has."""

    def __init__(self, sizes):
        self._sizes, self._asked = sizes, {}

    def set(self, key, value):
        self._asked[key] = value

    def read(self):
        asked = self._asked.get(3), self._asked.get(4)  # OpenCV's numbers for width and height
        width, height = asked if asked in self._sizes else (640, 480)
        return True, np.full((height, width, 3), (10, 10, 200), np.uint8)

    def release(self):
        pass


def with_camera(folder, device="0"):
    (folder / "cam.toml").write_text(CAMERA)
    return edited(
        folder, "vesc", extra=f'[camera]\nsource="measured"\ndevice={device}\nfile="cam.toml"'
    )


def test_a_camera_is_asked_for_its_files_size(patient, tmp_path, monkeypatch):
    monkeypatch.setattr("cv2.VideoCapture", lambda _: Webcam([(960, 540)]))
    with on_robot(with_camera(tmp_path), make("TrafficJam", observation="camera")) as (env, _):
        assert env.reset(seed=0)[0]["image"][0, 0].tolist() == [200, 10, 10]
    assert env.briefing.sensors["pinhole"].mount_height == pytest.approx(0.2 / env.scale)


def test_a_camera_of_other_proportions_is_refused(patient, tmp_path, monkeypatch):
    monkeypatch.setattr("cv2.VideoCapture", lambda _: Webcam([]))
    env = make("TrafficJam", observation="camera")
    with pytest.raises(InputError, match="gives 640 x 480"), on_robot(with_camera(tmp_path), env):
        pass


class Lidar:
    name = "lidar"

    def __init__(self, briefing, scale):
        pass

    def read(self):
        return {"lidar": np.full((3, 128), 7.0)}, time.monotonic()


def test_opencvs_pictures_and_a_users_sensor_replace_their_fields(patient, tmp_path):
    write_image(tmp_path / "frame0.png", np.full((540, 960, 3), (200, 10, 10), np.uint8))
    path = with_camera(tmp_path, f'"{tmp_path}/frame%d.png"')
    path.write_text('sensors = ["tests.hardware.test_devices:Lidar"]\n' + path.read_text())
    with on_robot(path, make("TrafficJam", observation="camera")) as (env, _):
        observation, info = env.reset(seed=0)
    seen = env.briefing.layout.decode(observation)
    assert info["measured"] == "odometry,camera,lidar"
    assert seen["image"][0, 0].tolist() == [200, 10, 10]
    assert seen["lidar"].mean() == pytest.approx(7.0)


def test_gnss_is_flushed_at_a_reset_and_gives_one_fix_for_each_instant(patient, tmp_path):
    master, slave = os.openpty()
    path = edited(tmp_path, "vesc", extra=f'[gnss]\nsource="measured"\nport="{os.ttyname(slave)}"')

    def send(kind, second, east):
        clock, place = f"1200{second:02}.00", f"0000.0000,N,000{east * METRE:09.6f},E"
        rmc, gga = (
            f"GPRMC,{clock},A,{place},0.0,0.0,010124,,,A",
            f"GPGGA,{clock},{place},1,08,0.9,5.4,M,46.9,M,,",
        )
        os.write(master, sentence(rmc if kind == "RMC" else gga))
        time.sleep(0.05)

    def step():
        return env.briefing.layout.decode(env.step([0.0, 0.0, 0.0])[0])

    with on_robot(path, make("Localization"), arm=False) as (env, _):
        send("RMC", 1, east=50.0)  # from before the robot was carried to its start
        assert env.briefing.layout.decode(env.reset(seed=0)[0])["new_fix"] < 0.5
        x, y, heading = env.unwrapped.scene().pose
        fresh = []
        for kind, second, east in [
            ("GGA", 1, 50.0),
            ("RMC", 2, 0.0),
            ("GGA", 2, 0.0),
            ("RMC", 3, 2.0),
            ("GGA", 3, 2.0),
        ]:
            send(kind, second, east)
            seen = step()
            fresh.append(round(seen["new_fix"]))
    assert (fresh, seen["hdop"]) == ([0, 1, 0, 1, 0], pytest.approx(0.9, abs=0.01))
    ahead = 2.0 / env.scale * np.array([np.cos(heading), np.sin(heading)])  # it faces east
    assert seen["gnss"] - (x, y) == pytest.approx(ahead, abs=0.1)
