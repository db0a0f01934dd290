"""`report.html`, of a comparison, and the shorter form that a notebook shows."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

from wheelbase.bench.about import about_scenario, about_success, about_task
from wheelbase.bench.colours import agent_colours
from wheelbase.bench.comparison import CEILING, FLOOR, Comparison
from wheelbase.bench.episodes import FIRST_BENCHMARK_SEED
from wheelbase.bench.examples import draw_example, typical_episodes
from wheelbase.bench.markup import latex, markdown
from wheelbase.bench.measures import main_measures
from wheelbase.bench.overview import overview_figure
from wheelbase.bench.page import (
    STYLE,
    folded,
    html_drawing,
    html_table,
    paragraph,
    write_page,
)
from wheelbase.bench.plots import Colours, comparison_figure, sweep_figures
from wheelbase.bench.portraits import Examples, html_errors, portrait
from wheelbase.bench.processes import Workers, finishing
from wheelbase.bench.standing import who_is_ahead
from wheelbase.bench.tables import (
    difference_table,
    metric_difference_table,
    metric_table,
    score_table,
)
from wheelbase.errors import one_line

_MOST_DRAWN = 100  # agents' turns, each of which adds about 50 kB to the page
_FEW_EXAMPLES = 16  # which are drawn sooner than new workers would start
_METHOD = (
    "Under each figure is its 95 % interval: Wilson's for a rate, Tango's for a difference of "
    "rates, and Student's for a mean. A mean of values that were all alike has none. Differences "
    "are taken seed by seed. One is significant if its interval leaves out 0; between equal "
    "agents, about one in twenty will be so by chance.",
    "The return is the sum of an episode's rewards. A task's own measures leave out the episodes "
    "that ended early, which would flatter an agent that crashes at once. Their differences are "
    "of the seeds that both agents finished.",
    "A privileged agent reads the true state in place of sensors. The time of a decision is that "
    "of the machine which ran this.",
)
_OUTCOMES = {
    "inaccurate": "it finished, but not within the bounds",
    "too_slow": "it fell behind, or went past its goal without achieving it",
    "timeout": "the time limit came first",
    "violation": "it broke a rule of the road, or ignored its driver",
    "error": "the agent raised an exception, or gave no valid action",
    "stopped": "the robot's guard stopped it",
    "unknown": "the robot could not tell how it did",
}


def write_report(path: Path, comparisons: Sequence[Comparison], workers: Workers) -> None:
    colours = agent_colours(comparisons)
    examples = _draw_examples(comparisons, workers)
    parts = [*_overview(comparisons, colours), "<ul>"]
    for index, comparison in enumerate(comparisons):
        link = f'<a href="#part-{index}">{escape(comparison.title)}</a>'
        parts.append(f"<li><b>{link}.</b> {escape(who_is_ahead(comparison))}</li>")
    parts.append("</ul>")
    parts += [html_drawing(sheet, title) for title, sheet in sweep_figures(comparisons, colours)]
    for index, comparison in enumerate(comparisons):
        parts.append(f'<h2 id="part-{index}">{escape(comparison.title)}</h2>')
        parts += _section(comparison, colours, examples)
    parts += ["<h2>Method</h2>", *map(paragraph, _METHOD), "<h2>The tables, for a paper</h2>"]
    parts.append(folded("Markdown", f"<pre>{escape(markdown(comparisons))}</pre>"))
    parts.append(folded("LaTeX", f"<pre>{escape(latex(comparisons))}</pre>"))
    introduction = (
        f"Every agent met the same episodes: {comparisons[0].episodes} in each scenario, from seed "
        f"{FIRST_BENCHMARK_SEED} on."
    )
    write_page(path, "Wheelbase benchmark", introduction, parts)


def notebook_html(comparisons: Sequence[Comparison]) -> str:
    """The overview and the tables. It plays no episode again."""
    parts = list(_overview(comparisons, agent_colours(comparisons)))
    for comparison in comparisons:
        parts += [f"<h2>{escape(comparison.title)}</h2>", paragraph(who_is_ahead(comparison))]
        parts += _tables(comparison)
        parts += [part for score in comparison.scores for part in html_errors(score)]
    return "\n".join([STYLE, '<div class="wheelbase">', *parts, "</div>"])


def _overview(comparisons: Sequence[Comparison], colours: Colours) -> Iterator[str]:
    yield html_drawing(overview_figure(comparisons, colours), "Every task and agent")
    caption = "A dot is an agent's mean, and its line is the 95 % interval. "
    if any(one.score_of(FLOOR) and one.score_of(CEILING) for one in comparisons):
        caption += "The band runs from random actions to the expert, who sees the true state."
    elif any(CEILING in one.entry.agents for one in comparisons):
        caption += "Name random and expert among the agents to see the others between those two."
    yield f"<small>{caption}</small>"


def _draw_examples(comparisons: Sequence[Comparison], workers: Workers) -> Examples:
    """In a large suite, the default scenarios come first. A robot's episode cannot be repeated."""
    ordered = sorted(
        comparisons, key=lambda one: one.options.get("scenario") != one.entry.default_scenario
    )
    scores = [score for one in ordered for score in one.scores if not score.trial.robot]
    wanted = [(score, one) for score in scores[:_MOST_DRAWN] for one in typical_episodes(score)]
    keys = [(score, episode.seed) for score, episode in wanted]
    jobs = [(score.trial, episode) for score, episode in wanted]
    place = workers if len(jobs) > _FEW_EXAMPLES else 1
    return {keys[index]: example for index, example in finishing(draw_example, jobs, place)}


def _section(comparison: Comparison, colours: Colours, examples: Examples) -> Iterator[str]:
    trial = comparison.scores[0].trial
    story = {
        "The task": about_task(comparison.entry),
        "The scenario": about_scenario(trial),
        "The goal": about_success(trial),
        "The result": who_is_ahead(comparison),
    }
    lines = [f"<b>{head}.</b> {escape(one_line(text))}" for head, text in story.items() if text]
    yield f"<p>{'<br>'.join(lines)}</p>"
    yield html_drawing(comparison_figure(comparison, colours), comparison.title)
    yield f"<small>{_explain_outcomes(comparison)}</small>"
    yield from _tables(comparison)
    yield "<h3>The agents, and what they did</h3>"
    if any(score in comparison.scores for score, _ in examples):
        key = "The agent's car is yellow."
        if not comparison.entry.load().driven:
            key += " The blue outline is where the agent takes it to be."
        yield f"<small>{key}</small>"
    elif not trial.robot and any(map(typical_episodes, comparison.scores)):
        yield "<small>To keep this page small, it has no pictures for this scenario.</small>"
    for score in comparison.scores:
        yield f'<div class="agent" style="border-color: {colours[score.agent]}">'
        yield from portrait(comparison, score, examples)
        yield "</div>"


def _explain_outcomes(comparison: Comparison) -> str:
    seen = {outcome for score in comparison.scores for outcome in score.outcomes}
    return " ".join(
        f"{outcome.replace('_', ' ').capitalize()}: {meaning}."
        for outcome, meaning in _OUTCOMES.items()
        if outcome in seen
    )


def _tables(comparison: Comparison) -> Iterator[str]:
    for table in (
        score_table(comparison),
        metric_table(comparison),
        difference_table(comparison, main_measures(comparison)),
        metric_difference_table(comparison),
    ):
        if table.rows:
            yield f"<h3>{escape(table.title)}</h3>{html_table(table)}"
