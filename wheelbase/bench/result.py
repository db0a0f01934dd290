"""What `wheelbase.benchmark` gives."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from wheelbase.bench.benchmark import results_of, write_results
from wheelbase.bench.colours import agent_colours
from wheelbase.bench.comparison import Comparison, Score
from wheelbase.bench.markup import latex, markdown
from wheelbase.bench.measures import COLLISION, RETURN, SUCCESS, finishing_outcomes, metric
from wheelbase.bench.overview import overview_figure
from wheelbase.bench.printout import error_messages, printout
from wheelbase.bench.report import notebook_html
from wheelbase.bench.summary import episode_rows
from wheelbase.envs.scenario import title_of
from wheelbase.formats.text import PathLike


class BenchmarkResult:
    """What `wheelbase.benchmark` gives. It prints as tables, and a notebook adds a picture."""

    def __init__(self, comparisons: Sequence[Comparison]) -> None:
        self._comparisons = comparisons

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A dict for each agent in each scenario, in SI units, with rates from 0 to 1.

        A measure's 95 % interval is under its name with `_low` and `_high`.
        """
        return [_row(one, score) for one in self._comparisons for score in one.scores]

    @property
    def episodes(self) -> list[dict[str, Any]]:
        """A dict for each episode, with the columns of `episodes.csv`."""
        return episode_rows(results_of(self._comparisons))

    def figure(self) -> Figure:
        """The picture of every task and agent."""
        return overview_figure(self._comparisons, agent_colours(self._comparisons))

    def to_markdown(self) -> str:
        """The tables, as Markdown."""
        return markdown(self._comparisons)

    def to_latex(self) -> str:
        """The tables, as LaTeX. They need the package `booktabs`."""
        return latex(self._comparisons)

    def save(self, folder: PathLike) -> Path:
        """Write the files of `wheelbase bench`, and give the report's path."""
        write_results(Path(folder), self._comparisons, workers=1)
        return Path(folder) / "report.html"

    def __repr__(self) -> str:
        width = shutil.get_terminal_size().columns
        lines = [line.plain for line in printout(self._comparisons, width)]
        errors = [f"{message}\n" for message in error_messages(self._comparisons)]
        return "\n".join(lines + errors).rstrip()

    def _repr_html_(self) -> str:
        return notebook_html(self._comparisons)


def _row(comparison: Comparison, score: Score) -> dict[str, Any]:
    row: dict[str, Any] = {
        "task": comparison.entry.name,
        "id": comparison.entry.id,
        "scenario": title_of(comparison.options["scenario"]),
        "agent": score.agent,
        "privileged": score.privileged,
        "episodes": len(score.episodes),
        "errors": score.outcomes.get("error", 0),
    }
    measures = {"success": SUCCESS, "collision": COLLISION, "return": RETURN}
    for key, unit in comparison.entry.load().metrics.items():
        measures[key] = metric(key, unit, finishing_outcomes(comparison))
    for name, measure in measures.items():
        estimate = measure.estimate(score)
        row |= {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    return row
