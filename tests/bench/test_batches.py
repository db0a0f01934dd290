import dataclasses

import pytest

from wheelbase.bench.batches import run_episodes, runs_on_a_batch
from wheelbase.bench.episodes import Trial, run_episode


@pytest.mark.parametrize(
    ("task", "options"),
    [
        ("Highway", {"latency": [0, 0.2]}),
        ("Parking", {}),
        ("PullOut", {"max_episode_steps": 30}),
        ("TrafficJam", {"repeat": 1, "max_episode_steps": 150}),
        ("Highway-v0", {}),
        ("Parking-v0", {}),
        ("Localization-v0", {"max_episode_steps": 60}),
        ("Odometry-v0", {"max_episode_steps": 60}),
        ("Localization", {"max_episode_steps": 200}),
        ("Odometry", {}),
    ],
)
def test_a_policy_plays_the_same_episodes_on_a_batch_as_one_by_one(task, options):
    agent = "supervised" if task in ("Localization", "Odometry") else "ppo"
    trial, seeds = Trial(task, agent, options), [3, 8, 1]
    assert runs_on_a_batch(trial)
    for together, seed in zip(run_episodes(trial, seeds), seeds, strict=True):
        alone = run_episode(trial, seed)
        assert together.decision_time > 0.0
        # Text, so that NaN equals NaN.
        assert repr(dataclasses.replace(together, decision_time=alone.decision_time)) == repr(alone)


def test_other_agents_and_lists_of_scenarios_go_one_by_one():
    assert not runs_on_a_batch(Trial("Parking", "seva"))
    assert not runs_on_a_batch(Trial("Parking", "ppo", {"scenario": ["easy", "street"]}))


@pytest.mark.parametrize("options", [{}, {"repeat": 3}])
def test_a_users_time_limit_gives_every_agent_the_same_seconds(options):
    seconds = set()
    for agent in ("hans", "ppo"):
        trial = Trial("Highway", agent, {"max_episode_steps": 12, **options})
        episode = run_episode(trial, 0)
        seconds.add(round(episode.steps * trial.make_env().unwrapped.briefing.period, 6))
    assert seconds == {3.6 if options else 1.2}
