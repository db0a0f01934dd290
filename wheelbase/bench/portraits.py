"""The part of a report that shows one agent: what it is, and what happened to it."""

from collections.abc import Iterator, Mapping
from html import escape

from wheelbase.bench.about import about_agent
from wheelbase.bench.comparison import Comparison, Score
from wheelbase.bench.episodes import Episode
from wheelbase.bench.examples import Example, typical_episodes
from wheelbase.bench.measures import return_measure, task_measures
from wheelbase.bench.page import embedded, folded_table, paragraph
from wheelbase.bench.printout import errors_of
from wheelbase.bench.tables import Table
from wheelbase.errors import one_line

Examples = Mapping[tuple[Score, int], Example | None]  # by the agent's score and the seed


def portrait(comparison: Comparison, score: Score, examples: Examples) -> Iterator[str]:
    yield f"<p><b>{escape(score.label)}.</b> {escape(one_line(about_agent(score.trial)))}</p>"
    yield from html_errors(score)
    for episode in typical_episodes(score):
        if (score, episode.seed) in examples:
            yield from _example(comparison, score, episode, examples[score, episode.seed])
    rows = [
        [
            str(episode.seed),
            f"{_ending(episode)}\n{episode.error}",
            score.trial.replay_command(episode.seed),
        ]
        for episode in score.episodes
        if episode.outcome != "success"
    ]
    if rows:
        title = f"Its failures: {len(rows)} of {len(score.episodes)}"
        width = 3 if any(row[2] for row in rows) else 2  # a notebook's class has no command
        header = ["seed", "outcome", "to replay"][:width]
        yield folded_table(Table(title, header, [row[:width] for row in rows]))


def html_errors(score: Score) -> Iterator[str]:
    for heading, episode in errors_of(score):
        yield f"{paragraph(heading)}<pre>{escape(episode.traceback)}</pre>"


def _example(
    comparison: Comparison, score: Score, episode: Episode, example: Example | None
) -> Iterator[str]:
    kind = "success" if episode.outcome == "success" else "failure"
    share = f"{score.outcomes[episode.outcome]} of {len(score.episodes)} ended so"
    what = share if kind == "success" else f"{episode.outcome.replace('_', ' ')}; {share}"
    heading = f"A typical {kind} ({what})."
    if not example or example.episode.outcome != episode.outcome:
        yield paragraph(f"{heading} Seed {episode.seed} ended otherwise when it was played again.")
        return
    facts = [f"Seed {episode.seed}"]
    for measure in (return_measure(comparison), *task_measures(comparison)):
        value = measure.value(example.episode)
        is_count = not measure.unit and value.is_integer()
        number = f"{value:.0f}" if is_count else measure.number(value)
        facts.append(f"{measure.name} {number} {measure.unit}".strip())
    if rule := example.episode.broken_rule:
        facts.append(f"broken rule: {rule}")
    facts += [f"{name}: {value}" for name, value in example.reasons.items()]
    yield f"<p>{escape(heading)}<small>{escape(' · '.join(facts))}</small></p>"
    yield '<div class="strip">'
    for frame in example.frames:
        picture = embedded(frame.jpeg, "jpeg", frame.caption)
        yield f"<figure>{picture}<small>{escape(frame.caption)}</small></figure>"
    yield "</div>"


def _ending(episode: Episode) -> str:
    outcome, rule = episode.outcome.replace("_", " "), episode.broken_rule
    return f"{outcome}: {rule}" if rule else outcome
