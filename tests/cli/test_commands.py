import re

import pygame
import pytest

from wheelbase.cli.main import app
from wheelbase.registry import all_tasks
from wheelbase.render.window import Window


def test_list_names_every_task_agent_and_scenario(cli):
    status, out, _ = cli("list")
    assert status == 0
    for entry in all_tasks():
        assert all(n in out for n in (entry.id, *entry.agents, *entry.scenario_names))


@pytest.mark.parametrize("command", app.registered_commands, ids=lambda c: c.callback.__name__)
def test_every_help_has_an_example(cli, command):
    name = command.name or command.callback.__name__
    assert f"Example: wheelbase {name}" in cli(name, "--help")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run Higway", "Did you mean 'Highway'"),
        ("run Highway --agent hanz", "Did you mean 'hans'"),
        ("run Highway --set noise", "key=value"),
        ("run Highway --set noise=99", "nearest valid value is 10"),
        ("run Highway --set render_mode=human", "Unknown option 'render_mode'"),
        ("run Highway --seed -1", "--seed"),
        ("run Highway --video clip.txt", ".mp4"),
        ("bench Highway --scenarios dubble", "Did you mean 'double'"),
        ("bench Highway --agents hans --set observation=state", "cannot read"),
        ("bench Highway --out README.md", "README.md"),
        ("reproduce hands", "Did you mean 'hans'"),
        ("bnch", "No such command"),
    ],
)
def test_a_mistake_gives_one_line_and_status_2(cli, arguments, message):
    status, _, error = cli(*arguments.split())
    (line,) = [line for line in error.splitlines() if "compiling" not in line]
    assert status == 2
    assert message in line


def test_bench_prints_a_table_and_writes_three_files(cli, tmp_path):
    status, out, _ = cli("bench", "Highway", "--episodes", 2, "--out", tmp_path, "--workers", 1)
    assert status == 0
    assert "random minus hans" in out
    assert {p.name for p in tmp_path.iterdir()} == {"episodes.csv", "summary.json", "report.html"}


def test_run_records_a_video(cli, tmp_path):
    status, out, _ = cli("run", "Highway", "--agent", "random", "--video", tmp_path / "clip.mp4")
    assert (status, [path.name for path in tmp_path.iterdir()]) == (0, ["clip.mp4"])
    assert re.search(r"outcome\W+(off_road|collision|violation)", out)
    assert (tmp_path / "clip.mp4").stat().st_size > 5000


@pytest.mark.parametrize("command", ["play Highway", "run Highway --watch"])
def test_escape_closes_the_window(cli, monkeypatch, command):
    frames, show = [], Window.show

    def show_and_press(window, frame):
        frames.append(frame)
        if len(frames) == 3:
            pygame.event.post(pygame.Event(pygame.KEYDOWN, key=pygame.K_ESCAPE))
        show(window, frame)

    monkeypatch.setattr(Window, "show", show_and_press)
    assert (cli(*command.split())[0], len(frames)) == (0, 3)


def test_reproduce_puts_the_paper_beside_ours(cli, tmp_path):
    status, out, _ = cli("reproduce", "hans", "--out", tmp_path)
    assert (status, [path.name for path in tmp_path.iterdir()]) == (0, ["hans.png"])
    assert "about 20°" in out
