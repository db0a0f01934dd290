import csv
import html
import json
import re
import shlex
from types import SimpleNamespace

import numpy as np
import pytest

import wheelbase
from tests.helpers import make
from wheelbase.bench import runner
from wheelbase.bench.benchmark import run_benchmark
from wheelbase.bench.episodes import moments
from wheelbase.bench.plan import plan
from wheelbase.errors import InputWarning

FLAKY = "tests.bench.agents:Flaky"


def rows(folder):
    with (folder / "episodes.csv").open() as file:
        return [row | {"decision_time": ""} for row in csv.DictReader(file)]


def bench(out, agents=("hans", "random"), progress=lambda done, total: None):
    return run_benchmark(plan(["Highway"], agents, ["obstacle"]), 4, out, 1, progress)


def test_results_are_the_same_at_any_worker_count_even_for_a_class_that_no_worker_can_import():
    steering = 0.3

    class Local:
        def __init__(self, briefing):
            pass

        def act(self, observation):
            return [0.5, steering]

    def played(workers):
        choices = {"scenarios": "obstacle", "episodes": 4, "workers": workers}
        result = wheelbase.benchmark("Highway", ["hans", "random", Local], **choices)
        return [row | {"decision_time": ""} for row in result.episodes]

    alone = played(1)
    assert alone == played(2)
    assert [row["seed"] for row in alone] == [1_000_000_000 + index for index in range(4)] * 3
    assert not any(row["error"] for row in alone)


def test_the_summary_has_versions_options_and_paired_differences(tmp_path):
    bench(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    (comparison,) = summary["comparisons"]
    assert (summary["format_version"], summary["versions"]["numpy"]) == (1, np.__version__)
    assert comparison["options"].items() >= {"scenario": "obstacle", "noise": 1.0}.items()
    assert comparison["scores"][1]["differences"]["success"]["value"] == -1.0


def test_an_agent_that_raises_fails_its_episode_only(tmp_path):
    (comparison,) = bench(tmp_path, [FLAKY, "hans"])
    assert [score.outcomes for score in comparison.scores] == [
        {"off_road": 1, "error": 3},
        {"success": 4},
    ]
    assert "NaN" in rows(tmp_path)[2]["error"]
    assert "RuntimeError: &lt;b&gt;odd" in (tmp_path / "report.html").read_text()


def test_an_agents_seed_tells_it_nothing_that_it_cannot_see():
    """The same first sight gives the same seed, whatever the env's seed and the hidden world."""

    def seed_given(env, seed):
        given = []
        agent = SimpleNamespace(reset=lambda seed: given.append(seed))
        next(moments(env, agent, seed))
        return given[0]

    usual = make("Highway", scenario="single")
    assert seed_given(usual, 1) == seed_given(usual, 1) != seed_given(usual, 2)
    same_start = {"base": "obstacle", "ego": {"speed": 20, "offset": 0, "heading": 0}}
    alike = make("Highway", scenario=same_start, curvature=0, noise=0)
    assert seed_given(alike, 1) == seed_given(alike, 2)


def test_an_interrupted_run_resumes_without_repeating(tmp_path, monkeypatch):
    def interrupt(done, total):
        if done == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        bench(tmp_path / "cut", progress=interrupt)
    (journal,) = (tmp_path / "cut").iterdir()
    journal.write_text(journal.read_text() + '\n{"format_version": 1, "tri')
    bench(tmp_path / "whole")
    played, play = [], runner.run_episodes
    monkeypatch.setattr(runner, "run_episodes", lambda *job: played.append(job) or play(*job))
    with pytest.warns(InputWarning, match="Resuming, with 5 episodes done"):
        bench(tmp_path / "cut")
    assert len(played) == 3
    assert rows(tmp_path / "cut") == rows(tmp_path / "whole")
    assert not journal.exists()


@pytest.mark.parametrize("steering", [0.2, -0.6])
def test_a_resumed_run_never_mixes_two_versions_of_an_agent(tmp_path, monkeypatch, steering):
    """Its weights may be in any file. Here they are in the environment."""

    def cut_at(count):
        def interrupt(done, total):
            if done == count:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            bench(tmp_path / "cut", agents, interrupt)

    agents = ("random", "tests.bench.agents:SteersAsTold")
    monkeypatch.setenv("STEERING", "0.2")
    cut_at(7)
    monkeypatch.setenv("STEERING", str(steering))
    with pytest.warns(InputWarning) as notes:
        cut_at(7 if steering == 0.2 else 5)
    assert ("begins again" in str(notes[0].message)) == (steering != 0.2)
    with pytest.warns(InputWarning, match="Resuming"):
        bench(tmp_path / "cut", agents)
    bench(tmp_path / "whole", agents)
    assert rows(tmp_path / "cut") == rows(tmp_path / "whole")


def test_an_agent_that_cannot_run_is_named_with_its_scenario(cli):
    status, _, error = cli("bench", "Highway", "--agents", "hans,ppo", "--scenarios", "merge")
    assert status == 2
    assert "ppo cannot run on Highway merge" in error


def test_one_episode_tells_which_rule_it_broke(cli):
    out = cli("run", "TrafficJam", "--agent", "probe-ignores-stop")[1]
    assert re.search(r"broken rule +stop request", out)


def test_the_report_stands_alone_and_its_commands_replay_the_failures(tmp_path, cli):
    bench(tmp_path)
    report, failure = (tmp_path / "report.html").read_text(), rows(tmp_path)[4]
    assert set(re.findall(r'(?:src|href)="(.{5})', report)) == {"data:", "#part"}
    command = shlex.split(html.unescape(re.search(r"wheelbase (run .*?) --watch", report)[1]))
    status, out, _ = cli(*command)
    assert status == 0
    assert failure["outcome"] in out
    assert f"{float(failure['return']):.2f}" in out
