import json
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from PIL import Image

from tests.baselines.test_hans_vision import CAMERA, road, stand_car
from wheelbase.formats.images import read_image, read_video

CAMERAS = Path(__file__).parents[2] / "configs" / "cameras"
every_method = pytest.mark.parametrize("method", ["hans", "abv"])


@pytest.fixture
def camera(tmp_path):
    names = ("width", "height", "focal_px", "horizon_row", "mount_height")
    path = tmp_path / "camera.toml"
    path.write_text("".join(f"{name} = {getattr(CAMERA, name)}\n" for name in names))
    return path


@pytest.fixture
def photo():
    stand_car(image := road(), 20.0, 0.0)
    return Image.fromarray(image)


def reports(cli, path, camera, *options):
    status, out, errors = cli("lanes", path, "--camera", camera, "--json", *options)
    assert (status, errors) == (0, "")
    return [json.loads(line) for line in out.splitlines()]


def columns(line, rows):
    x, y = np.array(line)[::-1].T
    return np.interp(rows, y, x, left=np.nan)


def assert_the_scene(report, scale=1.0):
    for side, across in (("left", 1.8), ("right", -1.8)):
        x, y = scale * (CAMERA.to_image(np.array([(8.0, across), (15.0, across)])).T + 0.5) - 0.5
        assert columns(report[side], y) == pytest.approx(x, abs=2.5 * scale)
        assert report[side][0][1] == scale * CAMERA.height - 1
    assert report["vehicle"]["range"] == pytest.approx(21.7, rel=0.08)
    assert report["vehicle"]["box"][0] == pytest.approx(145 * scale, abs=4 * scale)


@every_method
@pytest.mark.parametrize("scale", [1, 5])
def test_results_are_in_the_pictures_own_pixels(cli, tmp_path, camera, photo, method, scale):
    photo.resize((320 * scale, 240 * scale)).save(path := tmp_path / "road.png")
    (report,) = reports(cli, path, camera, "--method", method, "--overlay", tmp_path / "o.png")
    assert (report["format_version"], report["method"]) == (1, method)
    assert_the_scene(report, scale)
    red, green, _ = read_image(tmp_path / "o.png")[200 * scale, 160 * scale].tolist()
    assert green > red + 20


@pytest.mark.parametrize("kind", ["grey", "alpha", "16-bit", "turned"])
def test_other_kinds_of_image_work(cli, tmp_path, camera, photo, kind):
    exif = Image.Exif()
    if kind == "turned":
        exif[0x0112] = 6
    image = {
        "grey": photo.convert("L"),
        "alpha": photo.convert("RGBA"),
        "16-bit": Image.fromarray(np.asarray(photo)[..., 0].astype(np.uint16) * 257),
        "turned": photo.transpose(Image.Transpose.ROTATE_90),
    }[kind]
    image.save(path := tmp_path / ("road.jpg" if kind == "turned" else "road.png"), exif=exif)
    assert_the_scene(*reports(cli, path, camera))


@every_method
def test_a_photo_with_no_lane_says_so(cli, tmp_path, camera, method):
    Image.fromarray(road(())).save(path := tmp_path / "yard.png")
    (report,) = reports(cli, path, camera, "--method", method)
    assert (report["left"], report["right"], report["vehicle"]) == ([], [], None)
    assert cli("lanes", path, "--camera", camera, "--method", method)[:2] == (0, "No lane found.\n")


def film(photo, frames, path):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"MJPG"), 25.0, photo.size)
    for _ in range(frames):
        writer.write(np.asarray(photo))
    writer.release()


def test_a_video_gives_a_line_a_frame(cli, tmp_path, camera, photo):
    pytest.importorskip("moviepy")
    path, overlay = tmp_path / "clip.avi", tmp_path / "overlay.mp4"
    film(photo, 4, path)
    found = reports(cli, path, camera, "--overlay", overlay)
    assert [report["frame"] for report in found] == [0, 1, 2, 3]
    assert_the_scene(found[-1])
    assert len(list(read_video(overlay)[0])) == 4


def test_a_damaged_video_is_named_in_our_words_alone(tmp_path, camera, photo):
    path = tmp_path / "clip.avi"
    film(photo, 20, path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    (tmp_path / "text.mp4").write_text("no picture")
    for name, status, words in (
        ("clip.avi", 0, "of its 20 frames"),
        ("text.mp4", 2, "not a video"),
    ):
        command = [sys.executable, "-m", "wheelbase", "lanes", tmp_path / name, "--camera", camera]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, done.stderr.count("\n"), words in done.stderr) == (status, 1, True)


@pytest.mark.parametrize(
    ("name", "overlay", "complaint"),
    [
        ("absent.png", "o.png", "absent.png"),
        ("text.png", "o.png", "not an image"),
        ("text.mp4", "o.mp4", "not a video"),
        ("cropped.png", "o.png", "does not fit"),
        ("road.png", "road.png", "one of the inputs"),
        ("road.png", "o.mp4", ".png or .jpg"),
    ],
)
def test_a_mistake_gets_one_line(cli, tmp_path, camera, photo, name, overlay, complaint):
    photo.save(tmp_path / "road.png")
    photo.crop((0, 0, 320, 180)).save(tmp_path / "cropped.png")
    for text in ("text.png", "text.mp4"):
        (tmp_path / text).write_text("no picture")
    result = cli("lanes", tmp_path / name, "--camera", camera, "--overlay", tmp_path / overlay)
    assert (*result[:2], result[2].count("\n")) == (2, "", 1)
    assert complaint in result[2]


def ego_lines(label):
    """The labelled lines on each side of the bottom row's middle, as rows and columns."""
    rows, lines = np.array(label["h_samples"]), {}
    for x in map(np.array, label["lanes"]):
        scored = (x >= 0) & (rows >= 300)
        lines[np.polyval(np.polyfit(rows[x >= 0], x[x >= 0], 1), 719)] = rows[scored], x[scored]
    return lines[max(x for x in lines if x < 640)], lines[min(x for x in lines if x >= 640)]


@every_method
def test_tusimples_lanes_and_cars_are_found(cli, data, method):
    folder, close = data / "tusimple", []
    for label in map(json.loads, (folder / "labels.jsonl").read_text().splitlines()):
        (report,) = reports(cli, folder / label["file"], folder / "camera.toml", "--method", method)
        for side, (rows, labelled) in zip(("left", "right"), ego_lines(label), strict=True):
            close += (abs(columns(report[side], rows) - labelled) <= 20).tolist()
        left, _, right, foot = report["vehicle"]["box"]
        assert columns(report["left"], foot) < left < right < columns(report["right"], foot)
    print(f"{method}: {sum(close)} of {len(close)} points")
    assert np.mean(close) >= 0.85


@every_method
def test_the_lane_is_steady_through_a_clip(cli, data, method):
    clip = data / "dashcam" / "clear" / "solidWhiteRight.mp4"
    found = reports(cli, clip, CAMERAS / "udacity-clear.toml", "--method", method)
    bottom = np.array([[report[side][0][0] for side in ("left", "right")] for report in found])
    assert abs(np.diff(bottom, axis=0)).max() < 12


def with_bonnet(photo, top=195):
    """A dark arch with a pattern of vents, which has all that HANS asks of a vehicle."""
    image = np.array(photo)
    rows, columns = np.indices(image.shape[:2])
    below = rows - top - 8.0 * (columns / 160.0 - 1.0) ** 2
    image[below > 0] = 18
    image[(below > 6) & (columns % 8 < 3) & (rows % 9 < 6)] = 120
    return Image.fromarray(image)


@every_method
def test_the_bonnet_is_no_vehicle_and_hides_none(cli, tmp_path, camera, photo, method):
    with_bonnet(photo).save(path := tmp_path / "road.png")
    (report,) = reports(cli, path, camera, "--method", method)
    assert report["bonnet_row"] == pytest.approx(194, abs=3)
    assert report["vehicle"]["range"] == pytest.approx(21.7, rel=0.08)


@pytest.mark.parametrize(("stated", "used"), [(190, 380), (240, None)])
def test_the_camera_file_may_state_the_bonnet(cli, tmp_path, camera, photo, stated, used):
    camera.write_text(camera.read_text() + f"bonnet_row = {stated}\n")
    picture = with_bonnet(photo) if used else photo
    picture.resize((640, 480)).save(path := tmp_path / "road.png")
    (report,) = reports(cli, path, camera)
    assert report["bonnet_row"] == used
    assert report["vehicle"]["range"] == pytest.approx(21.7, rel=0.08)


def test_a_shadow_across_the_road_is_no_bonnet(cli, tmp_path, camera, photo):
    image = np.array(photo)
    image[190:200] //= 2
    Image.fromarray(image).save(path := tmp_path / "road.png")
    assert reports(cli, path, camera)[0]["bonnet_row"] is None


@every_method
def test_with_no_camera_the_horizon_is_found_and_ranges_are_a_guess(cli, tmp_path, photo, method):
    photo.crop((0, 30, 320, 240)).save(path := tmp_path / "road.png")
    status, out, notes = cli("lanes", path, "--json", "--method", method)
    report = json.loads(out)
    assert (status, report["camera_is_guess"], "ranges are a guess" in notes) == (0, True, True)
    assert report["horizon_row"] == pytest.approx(CAMERA.horizon_row - 30, abs=2)
    x, y = CAMERA.to_image(np.array([(8.0, 1.8)]))[0]
    assert columns(report["left"], y - 30) == pytest.approx(x, abs=3)


def test_with_no_camera_and_no_road_the_manual_is_named(cli, tmp_path):
    Image.fromarray(road(())).save(path := tmp_path / "yard.png")
    status, _, error = cli("lanes", path)
    assert (status, "docs/photos.md" in error) == (2, True)


@every_method
def test_real_bonnets_are_found_and_are_no_phantoms(cli, data, method):
    tops = {"0ace": 550, "3c0e": 645, "7dd9": 590, "8e1c": 555, "adb4": None}  # model-labelled
    for name, top in tops.items():
        path = data / "bdd" / f"{name}.jpg"
        (report,) = reports(cli, path, path.with_suffix(".toml"), "--method", method)
        assert report["bonnet_row"] == (top and pytest.approx(top, abs=15))
        assert report["vehicle"] is None or report["vehicle"]["range"] > 6.0


@pytest.mark.parametrize("bits", [10, 12, 14])
def test_colour_in_the_low_bits_of_16_is_read_in_full(tmp_path, bits):
    rgb = np.random.default_rng(0).integers(0, 256, (20, 30, 3))
    deep = np.rint(rgb * (2**bits - 1) / 255).astype(np.uint16)
    cv2.imwrite(str(tmp_path / "deep.png"), deep[..., ::-1])
    assert read_image(tmp_path / "deep.png").tolist() == rgb.tolist()
