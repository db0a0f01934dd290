"""A whole comparison: play the trials, then write the results."""

from collections.abc import Sequence
from pathlib import Path

from wheelbase.bench.comparison import Comparison, compare
from wheelbase.bench.episodes import Trial
from wheelbase.bench.journal import Journal
from wheelbase.bench.processes import Workers
from wheelbase.bench.report import write_report
from wheelbase.bench.runner import Progress, Results, benchmark_seeds, run_trials
from wheelbase.bench.summary import write_episodes, write_summary


def run_benchmark(
    trials: Sequence[Trial], episodes: int, out: Path, workers: Workers, progress: Progress
) -> list[Comparison]:
    """Writes episodes.csv, summary.json and report.html. Resumes if it was interrupted."""
    out.mkdir(parents=True, exist_ok=True)
    # No file tells whether a class in a notebook is still the one that played.
    journal = None if any(trial.builder for trial in trials) else Journal(out, trials)
    comparisons = compare(run_trials(trials, episodes, workers, progress, journal))
    write_results(out, comparisons, workers)
    if journal:
        journal.discard()
    return comparisons


def write_results(out: Path, comparisons: Sequence[Comparison], workers: Workers) -> None:
    write_episodes(out / "episodes.csv", results_of(comparisons))
    write_summary(out / "summary.json", comparisons, benchmark_seeds(comparisons[0].episodes))
    write_report(out / "report.html", comparisons, workers)


def results_of(comparisons: Sequence[Comparison]) -> Results:
    return [(score.trial, list(score.episodes)) for one in comparisons for score in one.scores]
