import numpy as np
import pytest
from pyproj import Proj
from scipy.spatial import KDTree

from tests.helpers import make
from wheelbase.envs.localization.camera import past_pose

UTM = np.array([390_000.0, 5_820_000.0])
EPOCH = 1.7e9


def write(path, header, rows):
    np.savetxt(path, rows, "%.9f", ",", header=header, comments="")


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    """40 s of the campus, moved to Berlin, with fixes in degrees and an epoch clock."""
    folder, env = tmp_path_factory.mktemp("log"), make("Localization")
    env.reset(seed=0)
    odometry, fixes, poles, truth = [], [], [], []
    for step in range(1, 1001):
        seen, now = env.unwrapped.layout.decode(env.step(np.zeros(3))[0]), EPOCH + 0.04 * step
        odometry += [(now - 0.03, *seen["odometry"][0]), (now - 0.01, *seen["odometry"][1])]
        pose = past_pose(env.unwrapped.get_state()["states"][0], 0.04 * step)
        truth.append((now, *(pose[:2] + UTM), pose[2]))
        if seen["new_fix"] > 0.5:
            fixes.append((now, *Proj("EPSG:32633")(*(seen["gnss"] + UTM), inverse=True)))
        if seen["new_frame"] > 0.5:
            poles += [(now - seen["frame_age"], *row) for row in seen["poles"] if row[2] > 0.01]
    write(folder / "odometry.csv", "t,speed,yaw_rate", odometry)
    write(folder / "gnss.csv", "t,lon,lat", fixes)
    write(folder / "poles.csv", "t,x,y,width", poles)
    write(folder / "truth.csv", "t,x,y,heading", truth)
    write(folder / "map.csv", "x,y,width", env.unwrapped.briefing.priors["map"] + np.append(UTM, 0))
    return folder


def errors(poses_path, truth_path):
    poses, truth = (np.loadtxt(p, delimiter=",", skiprows=1) for p in (poses_path, truth_path))
    return np.hypot(
        *(poses[:, i] - np.interp(poses[:, 0], truth[:, 0], truth[:, i]) for i in (1, 2))
    )


def test_a_log_in_utm_is_mapped_and_then_localized_from_gnss(cli, log, tmp_path):
    assert cli("map", log, "--out", tmp_path / "map.csv")[0] == 0
    status, out, _ = cli(
        "localize", log, "--map", tmp_path / "map.csv", "--out", tmp_path / "p.csv"
    )
    assert (status, "Position error" in out, (tmp_path / "p.png").exists()) == (0, True, True)
    assert errors(tmp_path / "p.csv", log / "truth.csv")[-2000:].max() < 0.3


def test_mistakes_are_named(cli, log, tmp_path):
    (tmp_path / "far.csv").write_text("x,y\n0,0\n")
    out = ("--out", tmp_path / "p.csv")
    for arguments, message in [
        (("localize", tmp_path, "--map", log / "map.csv", *out), "lacks odometry.csv, poles.csv"),
        (("localize", log, "--map", tmp_path / "far.csv", *out), "in one frame"),
        (("localize", log, "--map", log / "map.csv", "--start", "1,2", *out), "--start takes"),
        (("map", log, "--out", log / "poles.csv"), "one of the inputs"),
    ]:
        status, _, error = cli(*arguments)
        assert (status, message in error) == (2, True), error


def test_the_real_robots_of_mrclam_are_localized_and_their_room_mapped(cli, data, tmp_path):
    log, config = data / "mrclam", ("--config", "configs/logs/mrclam.toml")
    start = ("--start", "1.298,1.883,2.829")
    cli("localize", log, "--map", log / "map.csv", *start, *config, "--out", tmp_path / "p.csv")
    assert np.sqrt(np.mean(errors(tmp_path / "p.csv", log / "truth.csv") ** 2)) < 0.12
    cli("map", log, *config, "--out", tmp_path / "map.csv")
    found, real = (np.genfromtxt(f / "map.csv", delimiter=",")[1:, :2] for f in (tmp_path, log))
    assert (KDTree(found).query(real)[0] < 0.15).sum() >= 13
    assert len(found) <= 18
