"""A whole comparison: play the trials, then write the results."""

from collections.abc import Sequence
from pathlib import Path

from wheelbase.bench.episodes import Trial
from wheelbase.bench.journal import Journal
from wheelbase.bench.report import write_report
from wheelbase.bench.runner import Progress, Workers, benchmark_seeds, run_trials
from wheelbase.bench.summary import Comparison, compare, write_episodes, write_summary


def run_benchmark(
    trials: Sequence[Trial], episodes: int, out: Path, workers: Workers, progress: Progress
) -> list[Comparison]:
    """Writes episodes.csv, summary.json and report.html. Resumes if it was interrupted."""
    journal, seeds = Journal(out, trials), benchmark_seeds(episodes)
    results = run_trials(trials, episodes, workers, progress, journal)
    comparisons = compare(results)
    write_episodes(out / "episodes.csv", results)
    write_summary(out / "summary.json", comparisons, seeds)
    write_report(out / "report.html", comparisons, results, seeds)
    journal.discard()
    return comparisons
