"""The commands take a scenario's file."""

import json

import pytest

from wheelbase.bench.suite import read_suite
from wheelbase.formats.images import read_image

MINE = "[road]\nlanes = 3\nlength = 200\n[[cars]]\nlane = 2\ngap = {gap}\nspeed = 15"


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text(MINE.format(gap=30))
    return tmp_path / "mine.toml"


def test_run_and_show_take_it(cli, mine):
    status, said, _ = cli("run", "Highway-v0", "--set", "scenario=mine.toml")
    assert (status, "success" in said) == (0, True)
    assert cli("show", "Highway-v0", "--set", "scenario=mine.toml", "--count", 1)[0] == 0
    one = read_image("starts.png")
    assert cli("show", "Highway-v0", "--set", "scenario=mine.toml")[0] == 0
    assert len(read_image("starts.png")) == pytest.approx(4 * len(one), rel=0.1)


def test_bench_keeps_what_the_file_held_and_notices_an_edit(cli, mine):
    arguments = "--scenarios", "mine.toml,single", "--agents", "hans", "--episodes", 2
    for gap in (30, 40):
        mine.write_text(MINE.format(gap=gap))
        assert cli("bench", "Highway-v0", *arguments, "--workers", 1)[0] == 0
        shipped, own = json.loads((mine.parent / "results/summary.json").read_text())["comparisons"]
        assert (shipped["scenarios"], own["scenarios"][0]["cars"][0]["gap"]) == (["single"], gap)


def test_a_list_given_to_set_is_one_mixture(cli, mine):
    mixture = 'scenario=["mine.toml", "single"]'
    status, said, _ = cli(
        "bench", "Highway-v0", "--set", mixture, "--agents", "hans", "--episodes", 1
    )
    assert (status, "mine.toml or single" in said) == (0, True)


def test_record_takes_it(cli, mine, monkeypatch):
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(mine.parent))
    arguments = "--set", "scenario=mine.toml", "--episodes", 1, "--name", "my/set-v0"
    assert cli("record", "Highway-v0", *arguments)[0] == 0
    assert (
        minari.load_dataset("my/set-v0").recover_environment().unwrapped.layout["vehicles"].size
        == 30
    )


def test_a_suites_scenario_may_lie_beside_it(mine, monkeypatch):
    suite = mine.with_name("suite.toml")
    suite.write_text(
        "[[group]]\ntasks = ['Highway-v0']\nagents = ['hans']\nscenarios = ['mine.toml']"
    )
    monkeypatch.chdir("/")
    assert [trial.options["scenario"] for trial in read_suite(suite)[0]] == [str(mine)]


def test_a_wrong_file_is_one_line_and_no_episode(cli, mine):
    mine.write_text(MINE.format(gap=30).replace("lanes = 3", "lanes = 2"))
    for command in ("run", "show", "bench", "record"):
        status, _, errors = cli(command, "Highway-v0", "--set", "scenario=mine.toml")
        assert (status, errors.count("\n")) == (2, 1)
        assert "mine.toml: cars[0].lane = 2 names a missing lane" in errors
    assert cli("bench", "--scenarios", "mine.toml")[2].startswith("wheelbase: Name the task")
    assert list(mine.parent.iterdir()) == [mine]
