"""A comparison as rows of text, for the terminal, the report and papers alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from wheelbase.bench.comparison import Comparison, Score
from wheelbase.bench.intervals import Estimate
from wheelbase.bench.measures import (
    Measure,
    finished,
    finishing_outcomes,
    main_measures,
    task_measures,
)
from wheelbase.errors import one_line

_DECISION = Measure("decision_time", "decision", "µs", factor=1e6, decimals=0)


@dataclass(frozen=True)
class Table:
    """A cell may have a second line, which is shown more faintly."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def score_table(comparison: Comparison) -> Table:
    measures = main_measures(comparison)
    rows = []
    for score in comparison.scores:
        cells = [estimate_cell(measure, measure.estimate(score)) for measure in measures]
        raised = f"\nerrors: {score.outcomes['error']}" if "error" in score.outcomes else ""
        time = _DECISION.number(score.decision_time)
        rows.append([score.label + raised, *cells, time])
    header = ["agent", *(measure.label for measure in measures), _DECISION.label]
    has_errors = any("error" in score.outcomes for score in comparison.scores)
    title = "All episodes; the return leaves out errors" if has_errors else "All episodes"
    return Table(title, header, rows)


def metric_table(comparison: Comparison) -> Table:
    """It has a row for each agent that finished an episode, if any metric applies."""
    measures = task_measures(comparison)
    rows = []
    for score in comparison.scores:
        if measures and (count := finished(comparison, score)):
            cells = [estimate_cell(measure, measure.estimate(score)) for measure in measures]
            rows.append([one_line(score.agent), str(count), *cells])
    header = ["agent", "episodes", *(measure.label for measure in measures)]
    return Table(f"{finished_episodes(comparison).capitalize()} only", header, rows)


def finished_episodes(comparison: Comparison) -> str:
    """What to call those over which the task's metrics are taken."""
    is_success = finishing_outcomes(comparison) == ("success",)
    return "successful episodes" if is_success else "completed drives"


def difference_table(comparison: Comparison, measures: Sequence[Measure]) -> Table:
    """It leaves out a measure of which no difference can be taken."""
    baseline = comparison.baseline
    others = [score for score in comparison.scores if score is not baseline]
    header = [""]
    rows = [[one_line(f"{score.agent} minus {baseline.agent}")] for score in others]
    for measure in measures:
        differences = [measure.difference(score, baseline) for score in others]
        if not all(math.isnan(difference.value) for difference in differences):
            header.append(f"{measure.name} [points]" if measure.is_rate else measure.label)
            for row, difference in zip(rows, differences, strict=True):
                row.append(_difference_cell(measure, difference))
    return Table("Differences, seed by seed (* significant)", header, rows)


def metric_difference_table(comparison: Comparison) -> Table:
    """It has a row for each agent that finished an episode which the baseline finished too."""
    table, baseline = difference_table(comparison, task_measures(comparison)), comparison.baseline
    others = [score for score in comparison.scores if score is not baseline]
    rows = []
    for score, (name, *cells) in zip(others, table.rows, strict=True):
        if cells and (count := finished(comparison, score, baseline)):
            rows.append([name, str(count), *cells])
    title = f"Differences in the {finished_episodes(comparison)} that both agents have"
    return Table(title, ["", "episodes", *table.header[1:]], rows)


def paper_table(comparison: Comparison) -> Table:
    """Every measure in one table, whose title is a caption that stands alone."""
    metrics = task_measures(comparison)
    measures = [*main_measures(comparison), *metrics]
    rows = [
        [_label_with_errors(score), *(estimate_cell(one, one.estimate(score)) for one in measures)]
        for score in comparison.scores
    ]
    caption = f"{comparison.title}. Means and 95 % intervals, with n = {comparison.episodes}."
    if metrics:
        caption += f" The columns after the return are of {finished_episodes(comparison)} only."
    if any("error" in score.outcomes for score in comparison.scores):
        caption += " An episode in which the agent raised an error fails, and has no return."
    return Table(caption, ["agent", *(measure.label for measure in measures)], rows)


def _label_with_errors(score: Score) -> str:
    errors = score.outcomes.get("error")
    return f"{score.label} (errors: {errors})" if errors else score.label


def estimate_cell(measure: Measure, estimate: Estimate) -> str:
    """The value, with its interval on a second line."""
    return measure.number(estimate.value) + _interval_line(measure, estimate)


def _difference_cell(measure: Measure, difference: Estimate) -> str:
    sign = "+" if difference.value > 0.0 and not measure.is_nothing(difference.value) else ""
    star = "*" if difference.excludes_zero else ""
    return f"{sign}{measure.number(difference.value)}{star}{_interval_line(measure, difference)}"


def _interval_line(measure: Measure, estimate: Estimate) -> str:
    if math.isnan(estimate.low):
        return ""
    return f"\n{measure.number(estimate.low)} to {measure.number(estimate.high)}"
