import re

import pygame
import pytest

import wheelbase
from wheelbase.cli.main import app
from wheelbase.registry import all_tasks
from wheelbase.render.window import Window


def test_list_names_every_task_agent_and_scenario(cli):
    status, out, _ = cli("list")
    assert status == 0
    for entry in all_tasks():
        assert all(n in out for n in (entry.id, *entry.agents, *entry.scenario_names))


def test_list_describes_one_task_within_80_columns(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    status, out, _ = cli("list", "parking")
    assert status == 0
    assert max(map(len, out.splitlines())) <= 80
    for words in ("Success is", "SEVA3D", "probe-first-gap", "short-gap-first", "latency"):
        assert words in " ".join(out.split())
    assert "hans" not in out


def test_the_help_begins_with_the_main_commands_and_there_is_a_version(cli):
    commands = re.findall(r"^\W ([a-z-]+)  ", cli()[1].partition("Start here")[2], re.MULTILINE)
    assert commands[:3] == ["list", "run", "bench"]
    assert cli("--version")[:2] == (0, f"wheelbase {wheelbase.__version__}\n")


@pytest.mark.parametrize("command", ["run Highway --watch", "play Highway"])
def test_a_window_needs_a_display(cli, monkeypatch, command):
    pygame.display.quit()
    for name in ("SDL_VIDEODRIVER", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    status, _, error = cli(*command.split())
    assert status == 2
    assert "no display" in error


def test_an_agents_error_is_shown_with_its_place(cli, tmp_path):
    agent = "tests.bench.agents:LacksItsWeights"
    once = cli("run", "Highway", "--agent", agent)
    often = cli("bench", "Highway", "--agents", agent, "--workers", 1, "--out", tmp_path)
    assert (once[0], often[0]) == (1, 0)
    for error in (once[2], often[2]):
        assert error.count('agents.py", line') == 1
        assert "No such file or directory: 'weights.npy'" in error


@pytest.mark.parametrize("arguments", ["test", "bench --speed 2"])
def test_no_far_fetched_command_or_option_is_suggested(cli, arguments):
    assert re.fullmatch(r"wheelbase: No such \w+ \S+ See: .*\n", cli(*arguments.split())[2])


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
        ("bnch", "No such command 'bnch'. Did you mean 'bench'"),
        ("bench --agent hans", "Did you mean '--agents'"),
        ("list Parkin", "Did you mean 'Parking'"),
        ("run Highway --agent hans --set observation=state", "cannot read"),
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


def test_a_table_for_a_paper_is_all_that_is_printed(cli, tmp_path):
    arguments = "--agents", "random", "--episodes", 1, "--out", tmp_path, "--format", "latex"
    out = cli("bench", "Highway", *arguments)[1]
    assert re.fullmatch(r"\\begin\{table\}.*random.*\\end\{table\}\n", out, re.DOTALL)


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
