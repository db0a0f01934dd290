import numpy as np
from scipy.spatial import KDTree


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


def test_the_real_robots_of_mrclam_are_localized_and_their_room_mapped(cli, data, tmp_path):
    log, config = data / "mrclam", ("--config", "configs/logs/mrclam.toml")
    start = ("--start", "1.298,1.883,2.829")
    cli("localize", log, "--map", log / "map.csv", *start, *config, "--out", tmp_path / "p.csv")
    assert np.sqrt(np.mean(errors(tmp_path / "p.csv", log / "truth.csv") ** 2)) < 0.12
    cli("map", log, *config, "--out", tmp_path / "map.csv")
    found, real = (np.genfromtxt(f / "map.csv", delimiter=",")[1:, :2] for f in (tmp_path, log))
    assert (KDTree(found).query(real)[0] < 0.15).sum() >= 13
    assert len(found) <= 18
