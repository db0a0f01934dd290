"""Comparisons as plain text, for a terminal."""

from collections.abc import Iterator, Sequence

from rich.text import Text

from wheelbase.bench.columns import lay_out, wrapped
from wheelbase.bench.comparison import Comparison, Score
from wheelbase.bench.episodes import Episode
from wheelbase.bench.measures import main_measures
from wheelbase.bench.standing import who_is_ahead
from wheelbase.bench.tables import difference_table, metric_table, score_table
from wheelbase.errors import one_line

_MOST_ERRORS = 3  # that are shown for one agent


def printout(comparisons: Sequence[Comparison], width: int) -> Iterator[Text]:
    """The tables come first, so that the answer is what stays on the screen."""
    for comparison in comparisons:
        title = f"{comparison.title} (n = {comparison.episodes}, with 95 % intervals)"
        yield from (Text(line, "bold underline") for line in wrapped(title, width))
        yield Text()
        differences = difference_table(comparison, main_measures(comparison))
        for table in (score_table(comparison), metric_table(comparison), differences):
            if table.rows:
                yield from lay_out(table, width, numbers=True)
    for comparison in comparisons:
        yield from map(Text, wrapped(f"{comparison.title}. {who_is_ahead(comparison)}", width))
        yield Text()


def error_messages(comparisons: Sequence[Comparison]) -> Iterator[str]:
    """What each agent raised, and where."""
    for comparison in comparisons:
        for score in comparison.scores:
            for heading, episode in errors_of(score):
                yield f"{comparison.title}: {heading}\n{episode.traceback}"


def errors_of(score: Score) -> list[tuple[str, Episode]]:
    """For each of the commonest places at which an agent raised: a heading, and the first case."""
    by_place: dict[str, list[Episode]] = {}
    for episode in score.episodes:
        if episode.error:
            by_place.setdefault(episode.error_place, []).append(episode)
    groups = sorted(by_place.values(), key=len, reverse=True)
    return [
        (
            f"{one_line(score.agent)} failed with an error in {len(group)} of "
            f"{len(score.episodes)} episodes, first at seed {group[0].seed}:",
            group[0],
        )
        for group in groups[:_MOST_ERRORS]
    ]
