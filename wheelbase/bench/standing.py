"""Who is ahead in a comparison, and whether that is more than chance, in a sentence or two."""

import math

from wheelbase.bench.comparison import CEILING, Comparison, Score
from wheelbase.bench.intervals import Estimate
from wheelbase.bench.measures import RETURN, SUCCESS, Measure, return_measure
from wheelbase.errors import one_line


def ranked(comparison: Comparison) -> list[Score]:
    """The best first: by success, and then by return."""

    def merit(score: Score) -> tuple[float, float]:
        total = RETURN.estimate(score).value
        return SUCCESS.estimate(score).value, -math.inf if math.isnan(total) else total

    return sorted(comparison.scores, key=merit, reverse=True)


def who_is_ahead(comparison: Comparison) -> str:
    """The best of the contenders against the next, and whatever makes the match uneven."""
    pair = _contenders(comparison)[:2]
    if len(pair) == 1:
        words = f"{pair[0].agent} ran alone, and succeeds in {_percent(pair[0])}."
    else:
        words = _head_to_head(comparison, *pair)
    privileged = [score.agent for score in pair if score.privileged]
    if len(privileged) == 1:
        words += f" {privileged[0]} reads the true state."
    for score in comparison.scores:
        if errors := score.outcomes.get("error"):
            words += f" {score.agent} failed with an error in {errors} of {comparison.episodes}."
        if unjudged := score.outcomes.get("unknown"):
            words += f" The robot could not judge {unjudged} of {score.agent}'s episodes."
    return one_line(words)


def _head_to_head(comparison: Comparison, leader: Score, rival: Score) -> str:
    lead = SUCCESS.difference(leader, rival)
    if lead.value == 0.0:
        words = f"{leader.agent} and {rival.agent} are level in success, at {_percent(leader)}."
    else:
        words = (
            f"{leader.agent} is ahead of {rival.agent} in success, {_percent(leader)} to "
            f"{_percent(rival)}, {_significance(SUCCESS, lead, ' points')}."
        )
    if not lead.excludes_zero:
        words += _by_return(return_measure(comparison), leader, rival)
    return words


def _contenders(comparison: Comparison) -> list[Score]:
    """Best first. The expert and the privileged agents enter only to make up a pair."""
    everyone = ranked(comparison)
    all_are_privileged = all(score.privileged for score in everyone)
    fair = [s for s in everyone if s.agent != CEILING and (all_are_privileged or not s.privileged)]
    return fair if len(fair) > 1 else everyone


def _by_return(measure: Measure, leader: Score, rival: Score) -> str:
    if measure.difference(leader, rival).value < 0.0:
        leader, rival = rival, leader
    lead = measure.difference(leader, rival)
    if math.isnan(lead.value):  # one of them raised in every episode
        return ""
    if measure.is_nothing(lead.value):
        return " They are level in return."
    return (
        f" The return of {leader.agent} is higher by {measure.number(lead.value)}, "
        f"{_significance(measure, lead, '')}."
    )


def _significance(measure: Measure, lead: Estimate, unit: str) -> str:
    if math.isnan(lead.low):
        return "which these episodes are too few or too alike to test"
    verdict = "significant" if lead.excludes_zero else "not significant"
    ends = f"{measure.number(lead.low)} to {measure.number(lead.high)}{unit}"
    return f"which is {verdict} (95 % interval of the lead: {ends})"


def _percent(score: Score) -> str:
    return f"{round(100.0 * SUCCESS.estimate(score).value, 1):g} %"
