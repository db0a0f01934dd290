import warnings

import gymnasium as gym
import numpy as np
import pygame
import pytest

from tests.helpers import finish, make
from wheelbase import make_agent
from wheelbase.errors import InputWarning
from wheelbase.render import palette
from wheelbase.render.keyboard import Keyboard
from wheelbase.render.view import View, pixels


def test_the_car_is_drawn_to_scale_with_soft_edges():
    env = make("Highway", scenario="lab", render_mode="rgb_array")
    env.reset(seed=0)
    frame, scene = env.render(), env.unwrapped.scene()
    rows, columns = np.nonzero((abs(frame - np.array(palette.EGO)) < 5).all(axis=2))
    scale = frame.shape[1] / scene.view_width
    assert np.ptp(columns) == pytest.approx(scene.vehicle.length * scale, abs=3)
    assert np.ptp(rows) == pytest.approx(scene.vehicle.width * scale, abs=3)
    assert len(np.unique(frame[:-64].reshape(-1, 3), axis=0)) > 100


@pytest.mark.parametrize("size", [(84, 84), (601, 51), (800, 900)])
def test_a_frame_of_any_size_is_to_scale_and_shows_all_that_the_usual_one_does(size):
    env = make("Highway", scenario="lab", render_mode="rgb_array", frame_size=size)
    env.reset(seed=0)
    frame, scene = env.render(), env.unwrapped.scene()
    assert frame.shape == (size[1], size[0], 3)
    assert np.allclose(frame[-1, 0], palette.PANEL, atol=3) == (size[0] >= 640)
    columns = np.nonzero((abs(frame - np.array(palette.EGO)) < 40).all(axis=2))[1]
    scale = min(size[0], size[1] / scene.view_aspect) / scene.view_width
    assert np.ptp(columns) == pytest.approx(scene.vehicle.length * scale, abs=3)


def test_the_batch_and_the_perspective_view_take_a_size():
    options = {"render_mode": "rgb_array", "view": "3d", "frame_size": [96, 64]}
    envs = gym.make_vec("wheelbase/HighwayFast-v0", 2, **options)
    envs.reset(seed=0)
    assert [frame.shape for frame in envs.render()] == [(64, 96, 3)] * 2


@pytest.mark.parametrize("size", [640, "64", (640,), (640, 0), (64.5, 64), (9000, 64)])
def test_a_wrong_frame_size_is_refused(size):
    with pytest.raises(ValueError, match="frame_size"):
        make("Highway", frame_size=size)


def test_an_agents_overlay_shows():
    env = make("Highway")
    agent = make_agent("hans", env)
    agent.act(env.reset(seed=0)[0])
    scene, overlay = env.unwrapped.scene(), agent.overlay()
    changed = (pixels(View().draw(scene)) != pixels(View().draw(scene, overlay))).any(axis=2)
    assert changed[:-64].any()
    assert changed[-64:].any()


def test_record_video_gives_a_clip_that_plays_in_real_time(tmp_path):
    from moviepy import VideoFileClip

    env = make("Highway", render_mode="rgb_array", max_episode_steps=19)
    env = gym.wrappers.RecordVideo(env, tmp_path / "videos")
    finish(env, "hans", 0)
    env.close()
    with VideoFileClip(next(tmp_path.rglob("*.mp4"))) as clip:
        assert clip.duration == pytest.approx(2.0, abs=0.11)
        assert clip.get_frame(1.0).std() > 10


def test_arrow_keys_drive():
    briefing = make("Highway").unwrapped.briefing
    keyboard = Keyboard(briefing, speed=10.0)

    def press(kind, *keys):
        events = [pygame.Event(kind, key=key) for key in keys]
        return briefing.actions.decode(keyboard.action(events))

    first, held = press(pygame.KEYDOWN, pygame.K_UP, pygame.K_LEFT), press(pygame.KEYDOWN)
    released = press(pygame.KEYUP, pygame.K_UP, pygame.K_LEFT)
    assert 10.0 < first["speed"] < held["speed"] == pytest.approx(released["speed"])
    assert 0.0 < released["steering"] < held["steering"]
    assert press(pygame.KEYDOWN, pygame.K_SPACE)["speed"] == 0.0


def test_the_perspective_camera_moves_and_the_car_stays_in_view():
    env = make("Parking", scenario="corner")
    env.reset(seed=0)
    view, frames = View("3d"), []
    drags = [
        pygame.Event(pygame.MOUSEMOTION, buttons=(1, 0, 0), rel=(170, dy)) for dy in (-99, 60, 400)
    ]
    for event in [
        *drags,
        pygame.Event(pygame.MOUSEWHEEL, y=30),
        pygame.Event(pygame.KEYDOWN, key=pygame.K_v),
    ]:
        view.steer([event])
        frames.append(pixels(view.draw(env.unwrapped.scene())))
        assert (abs(frames[-1] - np.array(palette.EGO)) < 5).all(axis=2).sum() > 50
    assert len({frame.tobytes() for frame in frames}) == 5


def test_a_window_with_no_display_says_so_once_and_the_episode_goes_on(monkeypatch):
    pygame.display.quit()
    for name in ("SDL_VIDEODRIVER", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with make("Parking", render_mode="human") as env:
        with pytest.warns(InputWarning, match="no display"):
            env.reset(seed=0)
        with warnings.catch_warnings(action="error", category=InputWarning):
            env.step(env.action_space.sample())
