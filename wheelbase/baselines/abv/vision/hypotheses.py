"""Lane model fitting: which segments may share a lane, and RANSAC over those that may."""

import numpy as np

from wheelbase.baselines.abv.vision import spline
from wheelbase.baselines.abv.vision.markings import Pieces
from wheelbase.baselines.abv.vision.settings import Fit, Road
from wheelbase.compiled.records import Bools, Floats, Ints

_MOST_SEGMENTS = 80
_HALF_CHANCE = 15.0  # [m] at which a segment is drawn half as often: cars hide the far road


def pairings(segments: Pieces, road: Road, fit: Fit) -> tuple[Bools, Bools]:
    """For each two segments: may they be on one line, and may the second be a lane to the left?

    The cubic that joins them bends by their change of slope, and misses the mean slope's chord by
    an S-bend. A road has little of either.
    """
    ahead, left, slope, slack, _ = segments
    along, slacks = ahead - ahead[:, None], slack + slack[:, None]
    trust = slack[:, None] ** 2 / (slack**2 + slack[:, None] ** 2)  # in the second one's slope
    aside = left - left[:, None] - along * (trust * slope + (1.0 - trust) * slope[:, None])
    sway = np.minimum(np.minimum(slack, slack[:, None]), 0.5 * road.heading)
    room = fit.gate + abs(along) * sway + road.curvature * along**2 / 6.0
    turn = abs(slope - slope[:, None]) - slacks - road.curvature * abs(along) - fit.slope_gate
    room_across = room + road.spread * 0.5 * (ahead + ahead[:, None])
    across = (road.narrowest - room_across < aside) & (aside < road.widest + room_across)
    return (turn < 0.0) & (abs(aside) < room), (turn < road.spread) & across & (aside > room)


def _draw(chances: Floats, generator: np.random.Generator) -> Ints:
    """A column from each row."""
    totals = chances.cumsum(axis=1)
    drawn = generator.random((len(totals), 1)) * totals[:, -1:]
    return np.asarray((totals < drawn).sum(axis=1))


def _fit_lanes(chosen: Pieces, sides: Floats, road: Road, fit: Fit) -> Floats:
    """The likeliest lane through each row of segments, by their places and their slopes."""
    deviation = fit.deviation * (fit.gate + fit.gate_growth * chosen.ahead)
    scales = np.hstack([deviation, chosen.slack + fit.deviation * fit.slope_gate])
    rows = np.hstack([spline.basis(chosen.ahead, sides), spline.slope_basis(chosen.ahead, sides)])
    rows, values = rows / scales[..., None], np.hstack([chosen.left, chosen.slope]) / scales
    (mean, information), columns = spline.prior(road), rows.transpose(0, 2, 1)
    pull = columns @ values[..., None] + (information @ mean)[:, None]
    return np.asarray(np.linalg.solve(columns @ rows + information, pull)[..., 0], float)


def sample_lanes(
    segments: Pieces, count: int, road: Road, fit: Fit, generator: np.random.Generator
) -> Floats:
    """Up to so many lanes around the car, each through two segments of either line."""
    chances = np.sqrt(segments.weight) / (1.0 + (segments.ahead / _HALF_CHANCE) ** 2)
    likeliest = np.argsort(-chances, kind="stable")[:_MOST_SEGMENTS]
    segments, chances = Pieces(*(column[likeliest] for column in segments)), chances[likeliest]
    same_line, across = pairings(segments, road, fit)
    # Looking back along a segment tells which side of the car it passes, if it has a slope.
    passes = segments.left - segments.slope * segments.ahead
    doubt = (segments.slack + road.curvature * segments.ahead / 4.0) * segments.ahead
    inside = abs(passes) < road.widest + doubt
    across &= (inside & (passes < doubt))[:, None] & inside & (passes > -doubt)
    pairs = (across * np.outer(chances, chances)).ravel()
    if not pairs.any():
        return np.empty((0, spline.TERMS))
    right, left = np.divmod(
        generator.choice(len(pairs), count, p=pairs / pairs.sum()), len(chances)
    )
    partners = [_draw(same_line[first] * chances, generator) for first in (right, left)]
    chosen = np.column_stack([right, left, *partners])
    sides = np.array([spline.RIGHT, spline.LEFT] * 2)
    lanes = _fit_lanes(Pieces(*(column[chosen] for column in segments)), sides, road, fit)
    around = abs(lanes[:, spline.OFFSET]) < 0.5 * lanes[:, spline.WIDTH]
    return np.asarray(lanes[around & spline.within_standards(lanes, road)])
