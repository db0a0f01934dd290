"""What keeps `bench --robot --arm` from driving a robot unattended."""

import io

import pytest
import typer

from wheelbase.cli.robots import pause_between_episodes

ROBOT = ("--robot", "configs/robots/atrv.toml", "--arm")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("arguments", "driven"),
    [(ROBOT, False), ((*ROBOT, "--agents", "random"), True), ((), True)],
)
def test_random_drives_a_robot_only_if_named(arguments, driven, cli, monkeypatch):
    agents = []

    def run_benchmark(trials, *_):
        agents.extend(trial.agent for trial in trials)
        return []

    monkeypatch.setattr("wheelbase.bench.benchmark.run_benchmark", run_benchmark)
    assert cli("bench", "Highway", "--scenarios", "lab", *arguments)[0] == 0
    assert agents
    assert ("random" in agents) == driven


def test_on_a_terminal_each_episode_waits_for_enter(monkeypatch):
    monkeypatch.setattr("sys.stdin", keys := Terminal("\n\n"))
    with pause_between_episodes() as progress:
        for done in range(3):
            progress(done, 2)
        assert keys.read() == ""
        with pytest.raises(typer.Abort):  # the input has ended, so nobody is there
            progress(0, 2)
