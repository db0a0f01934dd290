"""A whole suite of grids: play every case and its blank run, then write the results."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from wheelbase.bench.episodes import Episode, Trial, run_episode
from wheelbase.bench.grids.cases import TASK, Case, Keys
from wheelbase.bench.grids.report import CAVEAT, write_grid_report
from wheelbase.bench.grids.suite import Grid, check_options
from wheelbase.bench.grids.verdicts import GridResult, Run, judge, tally
from wheelbase.bench.journal import Journal
from wheelbase.bench.plan import YARDSTICK, plan
from wheelbase.bench.processes import Workers
from wheelbase.bench.runner import Progress, benchmark_seeds, run_trials
from wheelbase.bench.summary import RESULTS_FORMAT, summary_header, write_episodes
from wheelbase.formats.output import write_csv, write_json

_USUAL_AGENTS = ("abv", "ppo")
Options = Mapping[str, Any]


def run_grids(
    grids: Sequence[Grid],
    agents: Sequence[str],
    options: Options,
    episodes: int,
    out: Path,
    workers: Workers,
    progress: Progress,
) -> list[GridResult]:
    """Writes cases.csv beside the three files of any benchmark. Resumes if it was interrupted."""
    entrants = _entrants(agents or _USUAL_AGENTS, options, grids[0].cases[0])
    cases = [case for grid in grids for case in grid.cases]
    scenarios = [scenario for case in cases for scenario in (case.scenario(), case.blank())]
    planned = (_trial(agent, own, keys) for agent, own in entrants.items() for keys in scenarios)
    trials = list({trial.key: trial for trial in planned}.values())  # many share a blank run

    journal, seeds = Journal(out, trials), benchmark_seeds(episodes)
    played = run_trials(trials, episodes, workers, progress, journal)
    by_key = {trial.key: found for trial, found in played}

    def episodes_of(agent: str, scenario: Keys) -> list[Episode]:
        return by_key[_trial(agent, entrants[agent], scenario).key]

    def runs_of(agent: str, case: Case) -> list[Run]:
        tests, blanks = episodes_of(agent, case.scenario()), episodes_of(agent, case.blank())
        careful = episodes_of(YARDSTICK, case.scenario())
        return [judge(case, *three) for three in zip(tests, blanks, careful, strict=True)]

    results = []
    for grid in grids:
        runs = {
            agent: [run for case in grid.cases for run in runs_of(agent, case)]
            for agent in entrants
        }
        results.append(GridResult(grid, runs))
    write_episodes(out / "episodes.csv", played)
    _write_cases(out / "cases.csv", results, entrants)
    _write_summary(out / "summary.json", results, options, seeds)
    write_grid_report(out / "report.html", results, entrants, seeds)
    journal.discard()
    return results


def judge_alone(case: Case, agent: str, options: Options, test: Episode) -> Run:
    """The verdict on one episode of a case. This plays the blank run and the careful driver's."""
    blank = run_episode(_trial(agent, options, case.blank()), test.seed)
    careful = run_episode(_trial(YARDSTICK, {}, case.scenario()), test.seed)
    return judge(case, test, blank, careful)


def _entrants(agents: Sequence[str], options: Options, case: Case) -> dict[str, Options]:
    """Each agent, checked, with its options. The yardstick takes none, so that it never moves."""
    check_options(options)
    others = [agent for agent in agents if agent != YARDSTICK]
    trials = (
        plan([TASK], others, options={"scenario": case.scenario(), **options}) if others else []
    )
    return {trial.agent: options for trial in trials} | {YARDSTICK: {}}


def _trial(agent: str, options: Options, scenario: Keys) -> Trial:
    return Trial(TASK, agent, {"scenario": scenario, **options})


def _write_cases(
    path: Path, results: Sequence[GridResult], entrants: Mapping[str, Options]
) -> None:
    rows = [
        {
            "format_version": RESULTS_FORMAT,
            "grid": result.grid.name,
            "case": run.case.name,
            "agent": agent,
            "seed": run.seed,
            "verdict": run.verdict.name.lower(),
            "careful_avoids": run.is_avoidable,
            "impact_kmh": round(run.impact_speed, 2),
            "reason": run.reason,
            "replay": run.replay_command(agent, entrants[agent]),
        }
        for result in results
        for agent, runs in result.runs.items()
        for run in runs
    ]
    write_csv(path, list(rows[0]), rows)


def _write_summary(
    path: Path, results: Sequence[GridResult], options: Options, seeds: range
) -> None:
    grids = [
        {
            "name": result.grid.name,
            "axes": result.grid.axes,
            "agents": {name: dataclasses.asdict(tally(runs)) for name, runs in result.runs.items()},
        }
        for result in results
    ]
    about = {"caveat": CAVEAT, "options": options, "comparisons": [], "grids": grids}
    write_json(path, summary_header(seeds) | about)
