"""Branching and weighing the hypotheses by a frame of detections, or by a GNSS fix.

Evidence is the log of a ratio: how likely a measurement is if a hypothesis is right, over how
likely it is if the vehicle is somewhere else altogether.
"""

import math
from collections.abc import Sequence

from wheelbase.baselines.localization.hypotheses import (
    GATE,
    Pool,
    adapt_noise,
    branch,
    prune,
    tempered,
)
from wheelbase.baselines.localization.measurements import (
    ACROSS,
    ALONG,
    Sighting,
    compare_fix,
    compare_sighting,
    placed,
    update,
    weigh,
)
from wheelbase.baselines.localization.motion import first_above
from wheelbase.baselines.localization.pole_index import LOG_DENSITY, WIDTH
from wheelbase.baselines.localization.state import EDGE_SCALE, HEADING, RANGE_SCALE, X, Y
from wheelbase.baselines.poles.settings import Antenna, Particles, Recovery
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats

_HOPELESS = 4.0  # a match that is this much less likely than none, in logs, is not followed
_WORST_WIDTH = 2.0  # the most that a width counts against a match: detectors are poor at widths
_WORST_FIX = 3.0  # the most that a second of fixes counts against a hypothesis: GNSS jumps
_USUAL_FIX = 1.5  # what a second of fixes that fit exactly counts for one


@kernel
def match_frame(
    pool: Pool,
    sightings: Sequence[Sighting],
    poles: Floats,
    mount: float,
    deviations: Particles,
    recovery: Recovery,
) -> None:
    """Each sighting is of one of the poles near it, or of something that the map lacks."""
    unmapped = math.log(recovery.unmapped_share)
    for sighting in sightings:
        for parent in range(pool.used[0]):
            _branch_on_poles(pool, parent, sighting, poles, mount, deviations, recovery)
            pool.hypotheses[parent].weight += sighting.blame * unmapped
            if sighting.again:
                pool.hypotheses[parent].unmatched += 1
        prune(pool, recovery.hypotheses)


@kernel
def _branch_on_poles(
    pool: Pool,
    parent: int,
    sighting: Sighting,
    poles: Floats,
    mount: float,
    deviations: Particles,
    recovery: Recovery,
) -> None:
    state, covariance = pool.states[parent], pool.covariances[parent]
    residual, noise = pool.scratch[0].residual, pool.hypotheses[parent].sensor_noise
    unmapped = math.log(recovery.unmapped_share)
    along = noise[ALONG] * sighting.variances[ALONG] + deviations.map_deviation**2
    across = noise[ACROSS] * sighting.variances[ACROSS] + deviations.map_deviation**2
    x, y = placed(state, sighting, mount)
    reach = search_radius(covariance, sighting.range + abs(mount), along + across)
    for index in range(first_above(poles, x - reach), first_above(poles, x + reach)):
        pole = poles[index]
        if abs(pole[Y] - y) > reach:
            continue
        compare_sighting(residual, state, sighting, mount, pole[X], pole[Y])
        residual.variances[ALONG] = along
        residual.variances[ACROSS] = across
        distance, log_density = weigh(residual, covariance)
        evidence = math.log1p(-recovery.unmapped_share) + log_density - pole[LOG_DENSITY]
        evidence += _width_evidence(sighting.width - pole[WIDTH], deviations.width_deviation)
        if not (distance < GATE and evidence > unmapped - _HOPELESS):
            continue
        child = branch(pool, parent, tempered(evidence, unmapped, sighting))
        if child >= 0:
            pool.hypotheses[child].unmatched = 0
            update(pool.states[child], pool.covariances[child], residual, pool.gains)
            adapt_noise(pool.hypotheses[child], residual)


@kernel
def search_radius(covariance: Floats, distance: float, variance: float) -> float:
    """How far from a sighting at a distance, with a variance of its own, its pole may be."""
    shares = covariance[HEADING, HEADING]
    shares += covariance[RANGE_SCALE, RANGE_SCALE] + covariance[EDGE_SCALE, EDGE_SCALE]
    variance += covariance[X, X] + covariance[Y, Y] + distance**2 * shares
    return math.sqrt(GATE * variance)


@kernel
def _width_evidence(difference: float, deviation: float) -> float:
    if math.isnan(difference):
        return 0.0
    return max(0.5 - 0.5 * (difference / deviation) ** 2, -_WORST_WIDTH)


@kernel
def match_fix(
    pool: Pool, x: float, y: float, variance: float, interval: float, antenna: Antenna
) -> None:
    """Take in a fix that came `interval` after the last. Fixes within a second count as one."""
    residual, share = pool.scratch[0].residual, min(interval, 1.0)
    for row in range(pool.used[0]):
        state, covariance = pool.states[row], pool.covariances[row]
        compare_fix(residual, state, antenna, x, y)
        residual.variances[X] = residual.variances[Y] = variance
        distance, log_density = weigh(residual, covariance)
        evidence = log_density + math.log(math.tau * variance) + _USUAL_FIX
        pool.hypotheses[row].weight += share * (evidence if evidence > -_WORST_FIX else -_WORST_FIX)
        if distance < GATE:
            residual.variances[X] = residual.variances[Y] = variance / share
            weigh(residual, covariance)
            update(state, covariance, residual, pool.gains)
