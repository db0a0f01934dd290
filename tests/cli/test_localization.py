"""The commands localize and map, on made-up logs and on public recordings."""

import shutil

import matplotlib.colors
import matplotlib.image
import numpy as np
import pytest
from scipy.spatial import KDTree

from tests.drives import aligned, blinded, make_world, ring, road
from wheelbase.baselines.poles.logs import localize_log, map_log
from wheelbase.baselines.poles.settings import Settings
from wheelbase.formats.drive_log import DriveLog
from wheelbase.render.figures import COLOURS

MRCLAM = ("--config", "configs/logs/mrclam.toml")
EPOCH = 1.7e9
SETTINGS = """
[sensor]
x = 1.0
half_angle = 1.0
max_range = 30.0
range_deviation = 0.1
range_growth = 0.0
bearing_deviation = 0.005
"""


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def points(table):
    return table["x"] + 1j * table["y"]


def errors(poses, truth):
    return abs(points(poses) - np.interp(poses["t"], truth["t"], points(truth)))


def rms(values):
    return np.sqrt(np.mean(values**2))


def nearest(found, real):
    tree = KDTree(np.column_stack([real.real, real.imag]))
    return tree.query(np.column_stack([found.real, found.imag]))


def write(path, header, rows):
    np.savetxt(path, rows, "%.6f", ",", header=header, comments="")


def save(folder, drive, poles):
    """A log on an epoch clock, with its map and settings. Gives the arguments that name them."""
    streams = {
        "odometry": ("t,speed,yaw_rate", drive.odometry),
        "poles": ("t,x,y", drive.detections),
    }
    if len(drive.fixes):
        streams["gnss"] = "t,x,y", drive.fixes
    (log := folder / "log").mkdir()
    for name, (header, rows) in streams.items():
        write(log / f"{name}.csv", header, rows[:, :3] + np.array([EPOCH, 0.0, 0.0]))
    write(folder / "real.csv", "x,y", poles[:, :2])
    (folder / "sensor.toml").write_text(SETTINGS)
    return log, "--config", folder / "sensor.toml"


def true_errors(world, poses):
    return abs(points(poses) - world.places_at(poses["t"] - EPOCH))


def only(source, folder, *streams):
    folder.mkdir()
    for stream in streams:
        shutil.copyfile(source / f"{stream}.csv", folder / f"{stream}.csv")
    return folder


def excerpt(source, folder, begin, end):
    folder.mkdir()
    for stream, header in (("odometry", "t,speed,yaw_rate"), ("poles", "t,x,y")):
        table = read(source / f"{stream}.csv")
        rows = np.column_stack([table[name] for name in header.split(",")])
        write(folder / f"{stream}.csv", header, rows[(begin <= rows[:, 0]) & (rows[:, 0] <= end)])
    return folder


def test_a_log_in_utm_is_mapped_and_then_localized_from_gnss(cli, log, tmp_path):
    assert cli("map", log, "--out", tmp_path / "map.csv")[0] == 0
    status, out, _ = cli(
        "localize", log, "--map", tmp_path / "map.csv", "--out", tmp_path / "p.csv"
    )
    assert (status, "Position error" in out, (tmp_path / "p.png").exists()) == (0, True, True)
    assert errors(read(tmp_path / "p.csv"), read(log / "truth.csv"))[-2000:].max() < 0.3


def test_being_lost_is_told_with_its_time_and_flagged(cli, tmp_path):
    world = make_world(ring(60))
    seen = world.drive.detections
    seen[seen[:, 0] >= 40.0, 2] *= 0.5  # from here on, the detections fit no map
    arguments = *save(tmp_path, world.drive, world.poles), "--map", tmp_path / "real.csv"
    status, _, notes = cli("localize", *arguments, "--rate", 10, "--out", tmp_path / "p.csv")
    poses = read(tmp_path / "p.csv")
    assert poses.dtype.names == (
        *("t", "x", "y", "heading"),
        *("x_deviation", "y_deviation", "heading_deviation", "lost"),
    )
    assert status == 0
    assert "note: Lost for" in notes
    assert not poses["lost"][poses["t"] < EPOCH + 39.0].any()
    assert poses["lost"][true_errors(world, poses) > 1.0].mean() > 0.9
    assert f"from t = {poses['t'][poses['lost'].argmax()]:.1f}" in notes


@pytest.mark.parametrize(
    ("fault", "message"),
    [({"turn_factor": -1.0}, "has the wrong sign"), ({"delay_steps": 24}, "differ by 1.")],
)
def test_a_wrong_sign_or_clock_that_is_calibrated_away_is_noted(cli, tmp_path, fault, message):
    world = make_world(ring(90), **fault)
    arguments = *save(tmp_path, world.drive, world.poles), "--map", tmp_path / "real.csv"
    assert message in cli("localize", *arguments, "--rate", 5, "--out", tmp_path / "p.csv")[2]


def test_detections_that_are_measured_from_the_sensor_are_noted(cli, tmp_path):
    world = make_world(ring(90))
    world.drive.detections[:, 1] -= 2.5
    arguments = *save(tmp_path, world.drive, world.poles), "--map", tmp_path / "real.csv"
    notes = cli("localize", *arguments, "--rate", 5, "--out", tmp_path / "p.csv")[2]
    assert "m ahead of the rear axle" in notes


@pytest.mark.parametrize("smooth", [(), ("--smooth",)])
def test_a_map_of_another_place_is_refused(cli, tmp_path, smooth):
    drive, poles = make_world(ring(20)).drive, make_world(ring(20), seed=1).poles
    arguments = *save(tmp_path, drive, poles), "--map", tmp_path / "real.csv"
    status, _, error = cli("localize", *arguments, *smooth, "--out", tmp_path / "p.csv")
    assert (status, "fit no place" in error, (tmp_path / "p.csv").exists()) == (2, True, False)


@pytest.mark.parametrize("smooth", [(), ("--smooth",)])
def test_a_short_fit_to_a_mirrored_map_is_not_trusted(cli, data, tmp_path, smooth):
    log = excerpt(data / "mrclam", tmp_path / "log", 100.0, 214.0)
    poles, mirrored = read(data / "mrclam" / "map.csv"), tmp_path / "mirrored.csv"
    write(mirrored, "x,y", np.column_stack([poles["x"], -poles["y"]]))
    out = tmp_path / "p.csv"
    notes = cli("localize", log, "--map", mirrored, *MRCLAM, *smooth, "--out", out)[2]
    assert "probably not the map of this drive" in notes
    assert read(out)["lost"].all()
    assert ("There are no poses from t = 100.0 to" in notes) == bool(smooth)


def test_a_late_fit_to_the_right_map_is_trusted(cli, data, tmp_path):
    log, out = excerpt(data / "mrclam", tmp_path / "log", 0.0, 18.0), tmp_path / "p.csv"
    notes = cli("localize", log, "--map", data / "mrclam" / "map.csv", *MRCLAM, "--out", out)[2]
    assert "probably not" not in notes
    assert read(out)["t"][0] > 12.0
    assert read(out)["lost"].mean() < 0.2


def test_a_long_fit_to_a_map_of_part_of_the_drive_is_trusted(cli, tmp_path):
    world = make_world(road(100))
    covered = nearest(world.poles[:, :2] @ (1.0, 1j), world.places_at(np.arange(30.0)))[0] < 25.0
    arguments = *save(tmp_path, world.drive, world.poles[covered]), "--map", tmp_path / "real.csv"
    notes = cli("localize", *arguments, "--rate", 5, "--out", tmp_path / "p.csv")[2]
    poses = read(tmp_path / "p.csv")
    assert "covers little of it" in notes
    assert poses["lost"][poses["t"] < EPOCH + 25.0].mean() < 0.1


@pytest.mark.parametrize("smooth", [(), ("--smooth",)])
@pytest.mark.parametrize(
    ("start", "is_wrong"), [("20,-30,0.5", False), ("20,-30,3.64", True), ("40,-30,0.5", True)]
)
def test_gnss_alone_leaves_out_a_wrong_start(cli, tmp_path, start, is_wrong, smooth):
    world = make_world(ring(40), gnss=True)
    arguments = *save(tmp_path, world.drive, world.poles), "--start", start, *smooth
    notes = cli("localize", *arguments, "--rate", 5, "--out", tmp_path / "p.csv")[2]
    assert ("from --start, which is not used" in notes) == is_wrong
    assert true_errors(world, read(tmp_path / "p.csv")).max() < 2.0


def test_gnss_alone_keeps_a_right_start_against_wild_first_fixes(cli, tmp_path):
    world = make_world(ring(40), gnss=True)
    world.drive.fixes[:3, 1] += 40.0
    arguments = *save(tmp_path, world.drive, world.poles), "--start", "20,-30,0.5"
    assert "--start" not in cli("localize", *arguments, "--rate", 5, "--out", tmp_path / "p.csv")[2]
    assert true_errors(world, read(tmp_path / "p.csv")).max() < 2.0


@pytest.mark.parametrize("jump", [0.0, 60.0])
def test_gnss_alone_is_lost_and_red_until_a_jump_has_settled(cli, tmp_path, jump):
    world = make_world(ring(60), gnss=True)
    world.drive.fixes[30:, 1] += jump
    cli("localize", *save(tmp_path, world.drive, world.poles), "--out", tmp_path / "p.csv")
    poses, image = read(tmp_path / "p.csv"), matplotlib.image.imread(tmp_path / "p.png")
    settling = abs(poses["t"] - EPOCH - 36.0) < 3.9
    assert (poses["lost"][settling] == bool(jump)).all()
    red = abs(image[..., :3] - matplotlib.colors.to_rgb(COLOURS[4])).max(axis=2) < 0.02
    assert red.any() == bool(jump)


@pytest.mark.parametrize("start", ["28,-30,0.5", "20,-30,2.0"])
def test_a_start_that_the_fixes_contradict_does_not_change_the_map(cli, tmp_path, start):
    world = make_world(ring(30), gnss=True)
    arguments = save(tmp_path, world.drive, world.poles)
    cli("map", *arguments, "--out", tmp_path / "plain.csv")
    notes = cli("map", *arguments, "--start", start, "--out", tmp_path / "made.csv")[2]
    assert "from --start, which is not used" in notes
    assert (tmp_path / "made.csv").read_text() == (tmp_path / "plain.csv").read_text()


@pytest.mark.parametrize("shift", [0.0, 7.0, 30.0])
def test_a_map_that_is_shifted_from_the_fixes_is_noted(cli, tmp_path, shift):
    world = make_world(ring(60), gnss=True)
    arguments = save(tmp_path, world.drive, world.poles + np.array([shift, 0.0, 0.0]))
    notes = cli(
        "localize", *arguments, "--map", tmp_path / "real.csv", "--out", tmp_path / "p.csv"
    )[2]
    assert (f"{shift:.0f} m from the GNSS fixes" in notes) == bool(shift)


@pytest.mark.parametrize("placed_by", ["gnss", "start"])
def test_a_log_with_no_truth_is_mapped_and_then_localized(cli, tmp_path, placed_by):
    world = make_world(ring(90), gnss=placed_by == "gnss")
    arguments = save(tmp_path, world.drive, world.poles)
    start = ("--start", "20,-30,0.5") if placed_by == "start" else ()
    made, poses = tmp_path / "made.csv", tmp_path / "poses.csv"
    assert cli("map", *arguments, *start, "--out", made, "--poses", poses)[0] == 0
    assert nearest(points(read(made)), world.poles[:, :2] @ (1.0, 1j))[0].max() < 0.5
    assert true_errors(world, read(poses)).max() < 0.5
    assert cli("localize", *arguments, "--map", made, "--smooth", "--out", poses)[0] == 0
    assert true_errors(world, read(poses)).max() < 0.5


def test_a_start_long_before_the_first_pole_is_noted(cli, tmp_path):
    world = make_world(ring(200))
    arguments = save(tmp_path, blinded(world.drive, 0.0, 160.0), world.poles)
    notes = cli("map", *arguments, "--start", "20,-30,0.5", "--out", tmp_path / "made.csv")[2]
    assert "No pole is seen for the first 160 s" in notes


def test_no_output_may_replace_an_input_or_another_output(cli, log, tmp_path):
    out = tmp_path / "made.csv"
    for poses, message in [(out, "are both"), (log / "odometry.csv", "one of the inputs")]:
        status, _, error = cli("map", log, "--out", out, "--poses", poses)
        assert (status, message in error) == (2, True), error


def test_mrclam_is_localized_with_honest_deviations_and_better_by_smoothing(cli, data, tmp_path):
    log, out = data / "mrclam", tmp_path / "p.csv"
    arguments = log, "--map", log / "map.csv", *MRCLAM, "--rate", 5, "--out", out
    truth = read(log / "truth.csv")
    cli("localize", *arguments, "--start", "1.298,1.883,2.829")
    poses = read(out)
    assert rms(errors(poses, truth)) < 0.05
    assert poses["lost"].mean() < 0.05
    for axis in "xy":
        misses = abs(poses[axis] - np.interp(poses["t"], truth["t"], truth[axis]))
        assert 0.9 < np.mean(misses < 2.0 * poses[f"{axis}_deviation"]) < 0.995
    cli("localize", *arguments, "--smooth")
    assert rms(errors(read(out), truth)) < 0.03


@pytest.mark.parametrize(
    ("name", "reference", "limit"), [("mrclam_hard", "reference", 0.1), ("kidnapped", "truth", 0.2)]
)
def test_the_same_settings_find_other_drives_from_scratch(
    cli, data, tmp_path, name, reference, limit
):
    log, out = only(data / name, tmp_path / "log", "poles"), tmp_path / "p.csv"
    odometry = np.loadtxt(data / name / "odometry.csv", delimiter=",", skiprows=1)
    write(log / "odometry.csv", "t,speed,yaw_rate", odometry[abs(odometry[:, 2]) < 15.0])
    cli("localize", log, "--map", data / name / "map.csv", *MRCLAM, "--rate", 5, "--out", out)
    poses = read(out)
    held = poses[poses["lost"] == 0]
    assert len(held) > 0.85 * 5 * np.ptp(odometry[:, 0])
    assert rms(errors(held, read(data / name / f"{reference}.csv"))) < limit


@pytest.mark.parametrize("other", ["truth", "odometry"])
def test_mrclams_cylinders_are_mapped_and_its_robots_are_not(cli, data, tmp_path, other):
    log = only(data / "mrclam", tmp_path / "log", "poles", other)
    cli("map", log, *MRCLAM, "--out", tmp_path / "map.csv", "--poses", tmp_path / "p.csv")
    poses, truth = read(tmp_path / "p.csv"), read(data / "mrclam" / "truth.csv")
    align = aligned(points(poses), np.interp(poses["t"], truth["t"], points(truth)))
    real = points(read(data / "mrclam" / "map.csv"))
    distances, numbers = nearest(align(points(read(tmp_path / "map.csv"))), real)
    assert sorted(numbers) == list(range(15))
    assert distances.max() < 0.15


def test_a_robot_that_turns_far_less_than_it_says_maps_its_room(cli, data, tmp_path):
    log = data / "mrclam_hard"
    cli("map", log, *MRCLAM, "--out", tmp_path / "map.csv", "--poses", tmp_path / "p.csv")
    poses, reference = read(tmp_path / "p.csv"), read(log / "reference.csv")
    align = aligned(points(poses), np.interp(poses["t"], reference["t"], points(reference)))
    found, real = align(points(read(tmp_path / "map.csv"))), points(read(log / "map.csv"))
    numbers = nearest(found, real)[1]
    assert sorted(numbers) == list(range(15))
    assert abs(aligned(found, real[numbers])(found) - real[numbers]).max() < 0.15


def test_victoria_park_is_mapped_without_its_fixes(cli, data, tmp_path):
    log = only(data / "victoria_park", tmp_path / "log", "poles", "odometry")
    config = "--config", "configs/logs/victoria-park.toml"
    cli("map", log, *config, "--out", tmp_path / "map.csv", "--poses", tmp_path / "p.csv")
    poses, fixes = read(tmp_path / "p.csv"), read(data / "victoria_park" / "gnss.csv")
    antennas = points(poses) + (3.78 + 0.5j) * np.exp(1j * poses["heading"])
    antennas = np.interp(fixes["t"], poses["t"], antennas)
    assert np.median(abs(aligned(antennas, points(fixes))(antennas) - points(fixes))) < 1.0


def test_the_papers_own_filter_and_mapper_still_run_on_a_log(log):
    poles = map_log(DriveLog(log), Settings())[0]
    assert np.median(nearest(poles[:, :2] @ (1.0, 1j), points(read(log / "map.csv")))[0]) < 0.15
    t, x, y, _ = localize_log(DriveLog(log), log / "map.csv", Settings(), rate=10.0)[0][-200:].T
    assert errors({"t": t, "x": x, "y": y}, read(log / "truth.csv")).max() < 0.3
