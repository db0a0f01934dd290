"""Each tutorial's commands and code, run from its page and held to the output that it shows."""

import contextlib
import re
import runpy
import select
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.hardware.rigs import be_patient

ROOT = Path(__file__).parents[1]
SHOWN_PORT = "/dev/pts/0"


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    for folder in ("configs", "examples"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def blocks(page, language):
    text = (ROOT / "docs" / "tutorials" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def commands(page):
    """Each command's arguments, less the program, with the output that is shown."""
    parts = [block.replace("\\\n", "").partition("\n") for block in blocks(page, "console")]
    return [(shlex.split(line)[2:], shown) for line, _, shown in parts]


def words(text):
    """Less the figures and the layout, which depend on the machine."""
    return re.findall(r"[a-z_]+", text)


def test_train_an_agent(cli, capsys, monkeypatch):
    """Two updates stand in for the training. agents/test_first_run.py shows that it learns."""
    (train, trained), (bench, table) = commands("train.md")
    monkeypatch.setattr(sys, "argv", [*train, "16384"])
    runpy.run_path(train[0])
    assert capsys.readouterr().out == trained

    status, out, _ = cli(*bench, "--episodes", 3, "--workers", 1)
    assert status == 0
    assert words(out)[:15] == words(table)[:15]
    assert re.search(r"^seva +100\.0 .*^first\.zip minus seva ", out, re.DOTALL | re.MULTILINE)
    assert out.splitlines()[-1] == table.splitlines()[-1]

    (code,), (rows,) = blocks("train.md", "python"), blocks("train.md", "text")
    exec(code.replace("episodes=20", "episodes=1"), {})
    assert words(capsys.readouterr().out) == words(rows)
    assert Path("comparison.png").exists()


def test_pose_a_scenario(cli, capsys):
    Path("sudden-stop.toml").write_text(blocks("scenario.md", "toml")[0], encoding="utf-8")
    for arguments, shown in commands("scenario.md"):
        status, out, _ = cli(*arguments)
        assert (status, out.split()) == (0, shown.split())
    assert Path("starts.png").exists()

    exec(blocks("scenario.md", "python")[0], {})
    assert capsys.readouterr().out == blocks("scenario.md", "text")[0]


@contextlib.contextmanager
def emulator(arguments):
    """Its process, and a function that puts its port in a command."""
    command = [sys.executable, "-m", "wheelbase", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = process.stdout.readline().strip()
            assert port
            yield process, lambda shown: [port if one == SHOWN_PORT else one for one in shown]
        finally:
            process.terminate()


def test_take_an_agent_to_a_robot(cli, monkeypatch):
    be_patient(monkeypatch)
    simulate, start, check, drive, start_miswired, drive_miswired = commands("robot.md")
    assert cli(*simulate[0])[1].split() == simulate[1].split()

    with emulator(start[0]) as (process, on_its_port):
        report = words(check[1].partition("\n")[2])
        assert words(cli(*on_its_port(check[0]))[1])[-len(report) :] == report
        assert words(cli(*on_its_port(drive[0]))[1]) == words(drive[1])
        assert select.select([process.stdout], [], [], 30.0)[0], "the emulator gave no outcome"
        assert process.stdout.readline() == "outcome: success\n"
    exec(blocks("robot.md", "python")[0], {})
    assert Path("drive.png").exists()

    with emulator(start_miswired[0]) as (_, on_its_port):
        out = cli(*on_its_port(drive_miswired[0]))[1]
    assert re.search(r"outcome +stopped.*stop_reason +the left wheel", out, re.DOTALL)
