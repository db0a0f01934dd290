"""The first pass of mapping: which detections are of one pole, and roughly where the drive went.

Each hypothesis is a Kalman filter over the pose, the calibration and a fixed number of slots for
poles. A pole that loses its slot is new when it is seen again, so a frame costs the same however
long the drive is. Closing loops finds those repeats afterward.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wheelbase.baselines.localization import hypotheses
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
    Residual,
    Sighting,
    compare_sighting,
    depends_on_pole,
    placed,
    update,
    weigh,
)
from wheelbase.baselines.localization.memory import Memory
from wheelbase.baselines.localization.state import CALIBRATION, RANGE_SCALE, SIZE, prior_variances
from wheelbase.baselines.smoothing.survey import Survey
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints, dtype_of, pack

_KEPT = 24  # hypotheses
_FEWEST_SLOTS, _MOST_SLOTS = 40, 120
_HOPELESS = 2.0  # a match that is this much less likely than a new pole, in logs, is not followed
# What a hypothesis knows of each slot, in its row of the pool's extras.
_LABEL, _LAST_SEEN, _HITS, _FACTS = range(4)
_MOST_HITS = 100.0


class Choice:
    """A step in a hypothesis's history: the pole that a detection was of, and the pose after it."""

    previous: int
    label: int  # the number of the pole's first detection
    x: float
    y: float
    heading: float


class Rules:
    mount: float
    map_variance: float
    mapped: float  # the log of the chance that a detection is of a known pole, over their density
    unmapped: float  # the log of the chance that it is of a new one


def explore(survey: Survey, progress: Callable[[int, int], None], unlearnt: float = 1.0) -> None:
    """Fill in a survey's labels, poses, calibration and noise factors, from a start at 0, 0, 0.

    `unlearnt` is the share of its prior variances that the survey's calibration still has.
    """
    drive, settings = survey.drive, survey.settings
    times, firsts = drive.frames()
    slots = int(np.clip(3 * np.percentile(np.diff(firsts), 95), _FEWEST_SLOTS, _MOST_SLOTS))
    pool = hypotheses.empty_pool(4 * _KEPT, SIZE + 2 * slots, _FACTS * slots)
    priors = prior_variances(settings)
    priors[RANGE_SCALE] = 0.0  # the detector is the ruler
    covariance = np.diag(np.append(unlearnt * priors, np.zeros(2 * slots)) + 1e-12)
    state = np.zeros(SIZE + 2 * slots)
    state[CALIBRATION] = survey.state[CALIBRATION]
    hypotheses.add(pool, state, covariance, 0.0, established=False)

    memory, motion, rules = Memory(settings), pack(settings.motion), _rules(survey)
    choices: Any = np.zeros(4 * len(survey.sightings), dtype_of(Choice))
    used, best, last, noise = 0, 0, drive.start, np.zeros((len(times), 4))
    for frame, time in enumerate(times.tolist()):
        hypotheses.predict(pool, drive.odometry, last, time, motion, priors)
        memory.carry(drive.odometry, last, time, pool.states[best], pool.covariances[best])
        sightings = survey.sightings[firsts[frame] : firsts[frame + 1]]
        memory.note(sightings, pool.states[best], pool.covariances[best])
        if used + _KEPT * len(sightings) > len(choices):
            choices = np.resize(choices, 2 * len(choices) + _KEPT * len(sightings))
        used = _take_frame(pool, sightings, firsts[frame], time, rules, choices, used)
        best, last = int(pool.hypotheses["weight"][: pool.used[0]].argmax()), time
        noise[frame, :2] = pool.hypotheses["sensor_noise"][best]
        noise[frame, 2:] = pool.hypotheses["motion_noise"][best]
        progress(frame + 1, len(times))

    path = np.empty(len(survey.sightings), np.int64)
    _trace(choices, int(pool.hypotheses["history"][best]), path)
    survey.state = pool.states[best, :SIZE].copy()
    survey.sensor_noise, survey.motion_noise = np.split(np.median(noise, axis=0), 2)
    lasts = choices[path[firsts[1:] - 1]]
    survey.reckon_between(times, np.column_stack([lasts["x"], lasts["y"], lasts["heading"]]))
    survey.relabel(choices["label"][path])


def _rules(survey: Survey) -> Any:
    share = survey.settings.recovery.unmapped_share
    rules: Any = np.zeros(1, dtype_of(Rules))[0]
    rules["mount"] = survey.settings.sensor.x
    rules["map_variance"] = survey.settings.particles.map_deviation**2
    rules["mapped"] = math.log1p(-share) - math.log(_density(survey))
    rules["unmapped"] = math.log(share)
    return rules


def _density(survey: Survey) -> float:
    """Poles a square metre, from how many a frame has and how far they are."""
    sensor = survey.settings.sensor
    in_frame = len(survey.sightings) / len(np.unique(survey.nodes))
    half_angle = max(float(abs(survey.sightings["bearing"]).max()), sensor.half_angle)
    return in_frame / sensor.detection_probability / (half_angle * survey.reach**2)


@kernel
def _take_frame(
    pool: Pool,
    sightings: Sequence[Sighting],
    first: int,
    time: float,
    rules: Rules,
    choices: Sequence[Choice],
    used: int,
) -> int:
    """Each sighting is of a pole in a slot, or of a new one. Gives how many choices are used."""
    for index in range(len(sightings)):
        sighting = sightings[index]
        for parent in range(pool.used[0]):
            _branch_on_slots(pool, parent, sighting, time, rules)
            pool.hypotheses[parent].weight += sighting.blame * rules.unmapped
            pool.hypotheses[parent].slot = -1
        prune(pool, _KEPT)
        for row in range(pool.used[0]):
            hypothesis, facts = pool.hypotheses[row], pool.extras[row]
            if hypothesis.slot < 0:
                hypothesis.slot = _least_missed(facts, time)
                _open_slot(pool, row, sighting, rules)
                facts[_FACTS * hypothesis.slot + _LABEL] = first + index
                facts[_FACTS * hypothesis.slot + _HITS] = 0.0
            facts[_FACTS * hypothesis.slot + _HITS] += 1.0
            facts[_FACTS * hypothesis.slot + _LAST_SEEN] = time
            choice = choices[used]
            choice.previous = hypothesis.history
            choice.label = int(facts[_FACTS * hypothesis.slot + _LABEL])
            choice.x, choice.y, choice.heading = (
                pool.states[row, 0],
                pool.states[row, 1],
                pool.states[row, 2],
            )
            hypothesis.history = used
            used += 1
    return used


@kernel
def _compare(pool: Pool, row: int, slot: int, sighting: Sighting, rules: Rules) -> Residual:
    residual, state, column = pool.scratch[0].residual, pool.states[row], SIZE + 2 * slot
    compare_sighting(residual, state, sighting, rules.mount, state[column], state[column + 1])
    for part in (ALONG, ACROSS):
        residual.variances[part] *= pool.hypotheses[row].sensor_noise[part]
        residual.variances[part] += rules.map_variance
    return residual


@kernel
def _branch_on_slots(
    pool: Pool, parent: int, sighting: Sighting, time: float, rules: Rules
) -> None:
    facts = pool.extras[parent]
    for slot in range(len(facts) // _FACTS):
        if facts[_FACTS * slot + _HITS] == 0.0 or facts[_FACTS * slot + _LAST_SEEN] == time:
            continue
        residual = _compare(pool, parent, slot, sighting, rules)
        depends_on_pole(residual, SIZE + 2 * slot)
        distance, log_density = weigh(residual, pool.covariances[parent])
        evidence = rules.mapped + log_density
        if not (distance < GATE and evidence > rules.unmapped - _HOPELESS):
            continue
        child = branch(pool, parent, tempered(evidence, rules.unmapped, sighting))
        if child >= 0:
            update(pool.states[child], pool.covariances[child], residual, pool.gains)
            adapt_noise(pool.hypotheses[child], residual)
            pool.hypotheses[child].slot = slot


@kernel
def _least_missed(facts: Floats, time: float) -> int:
    """An empty slot, or else the one whose pole has gone longest unseen for each detection."""
    chosen, stalest = 0, -1.0
    for slot in range(len(facts) // _FACTS):
        hits = min(facts[_FACTS * slot + _HITS], _MOST_HITS)
        if hits == 0.0:
            return slot
        staleness = (time - facts[_FACTS * slot + _LAST_SEEN]) / hits
        if staleness > stalest:
            chosen, stalest = slot, staleness
    return chosen


@kernel
def _open_slot(pool: Pool, row: int, sighting: Sighting, rules: Rules) -> None:
    """Put a new pole where a sighting is: vaguely at first, and then by the sighting's update."""
    state, covariance = pool.states[row], pool.covariances[row]
    slot = pool.hypotheses[row].slot
    column = SIZE + 2 * slot
    state[column], state[column + 1] = placed(state, sighting, rules.mount)
    vague = 1e3 * (sighting.range**2 + covariance[0, 0] + covariance[1, 1])
    for index in (column, column + 1):
        for other in range(len(state)):
            covariance[index, other] = covariance[other, index] = 0.0
        covariance[index, index] = vague
    residual = _compare(pool, row, slot, sighting, rules)
    depends_on_pole(residual, column)
    weigh(residual, covariance)
    update(state, covariance, residual, pool.gains)


@kernel
def _trace(choices: Sequence[Choice], last: int, path: Ints) -> None:
    for index in range(len(path) - 1, -1, -1):
        path[index] = last
        last = choices[last].previous
