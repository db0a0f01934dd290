"""What a report says of episodes that are made up, so that the right answer is known."""

import dataclasses
import json
import math
from pathlib import Path

import pytest

from docs import scores
from wheelbase.agents.lookup import agent_names, load_policy
from wheelbase.bench.about import about_agent, about_success
from wheelbase.bench.colours import agent_colours
from wheelbase.bench.comparison import compare
from wheelbase.bench.episodes import Episode, Trial, run_episode
from wheelbase.bench.examples import draw_example, typical_episodes
from wheelbase.bench.markup import latex, markdown
from wheelbase.bench.overview import overview_figure
from wheelbase.bench.plan import plan
from wheelbase.bench.plots import comparison_figure
from wheelbase.bench.standing import who_is_ahead
from wheelbase.bench.summary import write_summary
from wheelbase.bench.tables import metric_difference_table, metric_table, score_table
from wheelbase.errors import InputWarning
from wheelbase.registry import TASKS, find_task

RELEASED = Path(__file__).parents[1] / "released" / "0.1"
OUTCOMES = {"S": "success", "c": "collision", "i": "inaccurate", "t": "timeout", "u": "unknown"}


def made_up(task, **agents):
    """Each agent has a letter for each episode, and then its return and the metrics' value."""
    entry, results = find_task(task), []
    for agent, (letters, total, value) in agents.items():
        info = dict.fromkeys(entry.load().metrics, value)
        episodes = [
            Episode(seed, OUTCOMES[letter], total * (1 + 0.01 * (-1) ** seed), 9, 1e-6, info)
            for seed, letter in enumerate(letters)
        ]
        results.append((Trial(task, agent, {"scenario": entry.default_scenario}), episodes))
    return compare(results)[0]


def dots(plot):
    return [line.get_xdata()[0] for line in plot.lines if line.get_marker() == "o"]


@pytest.mark.parametrize(
    ("hans", "ppo", "said"),
    [
        ("S" * 10, "c" * 10, "hans is ahead of ppo in success, 100 % to 0 %, which is significant"),
        ("Sccc", "SSSc", "ppo is ahead of hans in success, 75 % to 25 %, which is not significant"),
        (
            "SSSS",
            "SSSS",
            "level in success, at 100 %. The return of hans is higher by 10.0, which is s",
        ),
    ],
)
def test_the_sentence_says_who_is_ahead_and_leaves_the_expert_out(hans, ppo, said):
    expert = ("S" * len(hans), 50, 1)
    assert said in who_is_ahead(
        made_up("Highway", expert=expert, hans=(hans, 30, 1), ppo=(ppo, 20, 1))
    )


def test_the_sentence_tells_of_a_privileged_rival():
    comparison = made_up("Highway", hans=("Sc", 9, 1), expert=("SS", 30, 1))
    assert who_is_ahead(comparison).endswith("expert reads the true state.")


def test_the_sentence_tells_of_episodes_that_a_robot_could_not_judge():
    assert "could not judge 2 of hans's" in who_is_ahead(made_up("Highway", hans=("uu", 0, 1)))


def test_the_overview_puts_each_return_between_random_and_the_expert():
    one = made_up("Highway", hans=("Sc", 25, 1), random=("cc", -20, 1), expert=("SS", 40, 1))
    success, total = overview_figure([one], agent_colours([one])).axes
    assert dots(success) == pytest.approx([50, 0, 100])
    assert dots(total) == pytest.approx([75, 0, 100])


def test_an_agent_that_crashes_early_has_no_time_to_collision_to_boast_of(tmp_path):
    comparison = made_up("TrafficJam", abv=("SS", 30, 2.5), random=("cc", -20, 20.0))
    assert [row[:3] for row in metric_table(comparison).rows] == [["abv", "2", "2.50"]]
    write_summary(tmp_path / "summary.json", [comparison], range(2))
    random = json.loads((tmp_path / "summary.json").read_text())["comparisons"][0]["scores"][1]
    assert random["metrics"]["lowest_ttc"]["value"] == 20.0  # as in release 0.1
    assert (random["finished"], random["finished_metrics"]["lowest_ttc"]["value"]) == (0, None)


def test_random_does_not_stretch_an_axis_and_an_inaccurate_estimate_counts():
    one = made_up("Odometry", batch=("SS", 50, 0.002), nominal=("ii", 9, 0.02), random=("ii", 1, 9))
    plot = comparison_figure(one, agent_colours([one])).axes[2]
    assert dots(plot) == pytest.approx([2, 20])
    assert plot.get_xlim()[1] < 30
    assert [text.get_text() for text in plot.texts] == ["9000 →"]


def test_the_table_and_the_plot_have_the_same_unit():
    one = made_up("PullOut", seva=("SS", 30, math.radians(1.5)))
    table, plot = metric_table(one), comparison_figure(one, agent_colours([one])).axes[-1]
    assert table.header[-1] == plot.get_title().splitlines()[0] == "heading error [°]"
    assert [float(table.rows[0][-1])] == pytest.approx(dots(plot)) == [1.5]


def test_a_column_that_cannot_apply_is_left_out():
    assert "collision [%]" not in score_table(made_up("Odometry", batch=("SS", 50, 1))).header
    highway = made_up("Highway", hans=("SS", 30, 0))
    assert "collision [%]" in score_table(highway).header
    assert not metric_table(highway).rows


def test_an_agent_keeps_its_colour_whoever_else_runs():
    both = agent_colours([made_up("Parking", seva=("S", 1, 1), inria=("S", 1, 1))])
    assert agent_colours([made_up("Parking", inria=("S", 1, 1))])["inria"] == both["inria"]
    assert both["inria"] != both["seva"]


def test_the_typical_failure_is_of_the_commonest_kind():
    (score,) = made_up("Highway", hans=("tScScc", 10, 1)).scores
    assert [episode.outcome for episode in typical_episodes(score)] == ["success", "collision"]


def test_an_example_shows_the_episode_that_was_scored():
    trial = Trial("HighwayFast", "faster")
    episode = run_episode(trial, 0)
    example = draw_example(trial, episode)
    assert (example.episode.outcome, example.episode.info) == ("collision", episode.info)
    assert len({frame.jpeg for frame in example.frames}) == 3


@pytest.mark.parametrize("entry", [e for e in TASKS if not e.module], ids=lambda entry: entry.id)
def test_every_shipped_task_and_agent_is_described(entry):
    assert "uccess" in about_success(Trial(entry.id, "random"))
    for agent in agent_names(entry.id):
        assert "Your own" not in about_agent(Trial(entry.id, agent))


def test_success_is_told_with_the_scenarios_own_figures():
    scenario = {"base": "street", "rules": {"farthest": 0.33, "heading": math.radians(3)}}
    told = about_success(Trial("Parking", "seva", {"scenario": scenario}))
    assert "0.33 m from the curb and within 3° of parallel" in told


def test_a_policy_is_described_by_the_recipe_in_its_file(tmp_path):
    told = about_agent(Trial("PullOut", str(RELEASED / "policy.npz")))
    assert "PullOut-v0 to imitate seva, and then by PPO for up to 4 million steps" in told
    dataclasses.replace(load_policy(RELEASED / "policy.npz"), recipe={}).save(tmp_path / "p.npz")
    assert "does not say how" in about_agent(Trial("PullOut", str(tmp_path / "p.npz")))


def test_whatever_was_named_and_cannot_run_is_told():
    with pytest.warns(InputWarning) as notes:
        trials = plan(["Highway", "Parking"], ["hans", "seva"], ["single"])
    assert [trial.agent for trial in trials] == ["hans"]
    assert [str(one.message).partition(" is left out")[0] for one in notes] == ["Parking", "seva"]
    with pytest.warns(InputWarning, match="tight is left out"):
        plan([], ["hans"], ["single", "tight"])


def test_a_summary_has_every_field_of_the_released_one_and_both_are_read(tmp_path):
    def fields(value, path=""):
        if isinstance(value, list):
            return {field for item in value for field in fields(item, path)}
        parts = value.items() if isinstance(value, dict) else ()
        return {path}.union(*(fields(part, f"{path}.{key}") for key, part in parts))

    files = RELEASED / "summary.json", tmp_path / "summary.json"
    write_summary(files[1], [made_up("PullOut-v0", seva=("SS", 9, 1), ppo=("Sc", 5, 1))], range(2))
    then, now = (fields(json.loads(file.read_text())) for file in files)
    assert then <= now
    for file in files:
        assert scores.read([file])["wheelbase/PullOut-v0"]["paper"]["seva"]["success"]["value"] == 1


def test_a_table_for_a_paper_tells_of_the_errors_that_its_return_leaves_out():
    comparison = made_up("Highway", hans=("SSSS", 30.0, 1.0), ppo=("SSSS", 40.0, 1.0))
    assert "error" not in markdown([comparison])
    sound, flaky = comparison.scores
    raised = [dataclasses.replace(one, outcome="error", error="Oh") for one in flaky.episodes[1:]]
    results = [(sound.trial, sound.episodes), (flaky.trial, [flaky.episodes[0], *raised])]
    for text in (markdown(compare(results)), latex(compare(results))):
        assert "ppo (errors: 3)" in text.replace("\\", "")
        assert "has no return" in text


def test_a_difference_in_a_tasks_measure_says_of_how_many_episodes_it_is(tmp_path):
    comparison = made_up("Highway", hans=("SSSc", 30.0, 1.0), ppo=("cSSS", 40.0, 3.0))
    (row,) = metric_difference_table(comparison).rows
    assert row[:2] == ["ppo minus hans", "2"]
    write_summary(tmp_path / "summary.json", [comparison], range(4))
    score = json.loads((tmp_path / "summary.json").read_text())["comparisons"][0]["scores"][1]
    assert {one["value"] for one in score["finished_differences"].values()} == {2.0}
