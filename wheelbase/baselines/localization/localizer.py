"""Measurements in, in order of time, and estimates out."""

import math
from typing import Any

import numpy as np

from wheelbase.baselines.localization import hypotheses
from wheelbase.baselines.localization.estimates import (
    DOUBTFUL,
    add_rivals,
    is_vague,
    look_ahead,
    map_covariance,
    no_estimates,
)
from wheelbase.baselines.localization.matching import match_fix, match_frame
from wheelbase.baselines.localization.measurements import sightings_of
from wheelbase.baselines.localization.memory import Memory
from wheelbase.baselines.localization.pole_index import index_poles
from wheelbase.baselines.localization.receiver import HEADINGS, Fix, Receiver
from wheelbase.baselines.localization.search import covariance_of, find_placements, telling_pairs
from wheelbase.baselines.localization.state import (
    HEADING,
    POSE,
    X,
    Y,
    prior_variances,
)
from wheelbase.baselines.localization.trust import Trust
from wheelbase.baselines.poles.settings import Settings
from wheelbase.compiled.records import Floats, Ints, pack
from wheelbase.world.geometry import Pose

# Logs of odds between a hypothesis and the vehicle's being elsewhere.
_SUREST = 10.0  # the vehicle may be carried off at any time, so no hypothesis gets further ahead
_BELIEVED = 3.0
_DISBELIEVED = -4.0  # the last one believed is kept at this, as there is nothing better to report
_SEARCH_BELOW = 4.0
_SHAKEN = 7.0

_UNMATCHED = 3  # detections running that match no pole, after which a pose is not vouched for
_SLIP = -7.0  # the log of the odds that the odometry slipped, when a frame does not match
_SLIP_HEADING = 0.15  # [rad]
_SLIP_WIDENING = 4.0
_SEARCH_EVERY = 0.5  # [s]
_CHECK_EVERY = 3.0  # [s] between searches while all seems well
_PLACEMENT_MARGIN = 2.0  # on a placement's variances, since its points' errors are alike
_MOST_ANCHORS = 5000  # poles that one search tries; the next goes on from there
_FIX_SCATTER = 0.3  # the deviation from one fix to the next, as a share of a fix's whole error


class RecoveringLocalizer:
    """Needs no start: it searches the map until it is found, and again whenever it is lost.

    Frames and fixes come in order of time. Odometry may run ahead of them. It draws no random
    numbers.
    """

    def __init__(self, poles: Floats, settings: Settings, time: float = 0.0) -> None:
        self.settings = settings
        self.time = time
        self.poles = index_poles(poles)
        self.pool = hypotheses.empty_pool(5 * settings.recovery.hypotheses + 2 * HEADINGS)
        self._priors = prior_variances(settings)
        self.trust = Trust(self._priors, time)
        self._memory = Memory(settings)
        self._receiver = Receiver(settings)
        self._ahead = hypotheses.empty_pool(1)  # the leader, carried on to the times asked for
        self._motion, self._antenna = pack(settings.motion), pack(settings.antenna)
        self._rules = pack(settings.particles), pack(settings.recovery)
        self._odometry = np.zeros((1024, 3))
        self._odometry_rows = 0
        self._elsewhere = 0.0  # the log weight of all poses that no hypothesis covers
        self._leader = -1  # the row of the hypothesis that is reported
        self._searched = -math.inf
        self._searches = 0
        self._map_covariance = map_covariance(settings)
        self._map_centre = poles[:, :2].mean(axis=0)
        self._map_extent = poles[:, :2].var(axis=0)

    @property
    def doubt(self) -> float:
        """The chance that the vehicle is somewhere else than is reported."""
        return 1.0 / (1.0 + math.exp(min(self._lead, 50.0)))

    def start(self, pose: Pose, deviations: tuple[float, float] | None = None) -> None:
        """Believe a pose, now. The deviations of position and heading default to the settings'."""
        rules = self.settings.particles
        position, heading = deviations or (rules.start_deviation, rules.heading_deviation)
        spread = np.diag([position, position, heading]) ** 2
        self.pool.used[0] = 0
        self.trust.unproven = 0.0
        self._add(pose, spread, _SUREST, established=True)
        self._review(None)

    def add_odometry(self, rows: Floats) -> None:
        """Rows of t, speed and yaw rate."""
        total = self._odometry_rows + len(rows)
        if total > len(self._odometry):
            self._odometry = np.resize(self._odometry, (2 * total, 3))
        self._odometry[self._odometry_rows : total] = rows
        self._odometry_rows = total

    def advance(self, time: float) -> None:
        """Move every hypothesis on to a time. A measurement of an earlier one counts as of then."""
        if time <= self.time:
            return
        if self._odometry_rows:
            odometry = self._odometry[: self._odometry_rows]
            hypotheses.predict(self.pool, odometry, self.time, time, self._motion, self._priors)
            self._memory.carry(odometry, self.time, time, self.trust.state, self.trust.covariance)
        self.time = time

    def add_frame(self, time: float, poles: Floats) -> None:
        """Rows of x, y and width (or NaN), in the vehicle frame."""
        self.add_sightings(time, sightings_of(poles, self.settings.sensor))

    def add_sightings(self, time: float, sightings: Any) -> None:
        self.advance(time)
        if not len(sightings):
            return
        self._memory.note(sightings, self.trust.state, self.trust.covariance)
        before, place = self._lead, self._place
        if self.pool.used[0]:
            match_frame(self.pool, sightings, self.poles, self.settings.sensor.x, *self._rules)
            self._review(place)
        if self._leader >= 0 and self._lead < before:
            self._suppose_slip()
        pause = _SEARCH_EVERY if self._lead < _SEARCH_BELOW else _CHECK_EVERY
        if time >= self._searched + pause:
            self._search(len(sightings))

    def add_fix(self, time: float, x: float, y: float, hdop: float) -> None:
        self.advance(time)
        fix, place = Fix(time, x, y, self.settings.particles.gnss_deviation * hdop), self._place
        interval = self._receiver.add(fix, place)
        if self.doubt > 0.5 and self._receiver.disagrees(time):
            self._start_at_fix(fix)
        match_fix(self.pool, x, y, (_FIX_SCATTER * fix.deviation) ** 2, interval, self._antenna)
        hypotheses.prune(self.pool, self.settings.recovery.hypotheses)
        self._review(place)

    def estimates_at(self, times: Floats) -> Any:
        """Estimate records for times after the last measurement. NaN until it is first found."""
        estimates = no_estimates(times)
        self.fill_in(estimates)
        estimates["lost"] |= is_vague(estimates, self.settings.recovery.lost_beyond)
        return estimates

    def fill_in(self, estimates: Any) -> None:
        """As `estimates_at`, in records from `no_estimates`, and not yet lost for being vague."""
        if self._leader < 0:
            return
        spread = self._map_covariance.copy()
        add_rivals(spread, self.pool, self._leader, self.settings.recovery.lost_beyond)
        if self.doubt > DOUBTFUL:
            spread += self.doubt * np.diag(self._variances_if_elsewhere())
        estimates["covariance"] = spread
        estimates["doubt"] = self.doubt
        unmatched = self.pool.hypotheses["unmatched"][self._leader]
        estimates["lost"] = self.doubt > DOUBTFUL or unmatched >= _UNMATCHED
        self._ahead.used[0] = 1
        self._ahead.hypotheses[0] = self.pool.hypotheses[self._leader]
        self._ahead.states[0] = self.pool.states[self._leader]
        self._ahead.covariances[0] = self.pool.covariances[self._leader]
        odometry = self._odometry[: max(self._odometry_rows, 1)]
        look_ahead(estimates, self._ahead, self.time, odometry, self._motion, self._priors)

    @property
    def _lead(self) -> float:
        """The log of the odds on the reported hypothesis, against the vehicle's being elsewhere."""
        if self._leader < 0:
            return _DISBELIEVED
        return float(self.pool.hypotheses["weight"][self._leader]) - self._elsewhere

    @property
    def _place(self) -> list[float] | None:
        return self.pool.states[self._leader, :HEADING].tolist() if self._leader >= 0 else None

    def _review(self, reported: list[float] | None) -> None:
        """Choose the hypothesis to report in place of a position, and keep the odds in bounds."""
        rows = self.pool.hypotheses[: self.pool.used[0]]
        weights, established = rows["weight"], rows["established"]
        established |= weights > self._elsewhere + _BELIEVED
        if not established.any():
            return
        self._leader = int(np.where(established, weights, -math.inf).argmax())
        jump = math.dist(reported, self.pool.states[self._leader, :HEADING]) if reported else 0.0
        if jump > self.settings.recovery.lost_beyond:
            self.trust.note_jump(self.time)
        lead = self._lead
        if lead < _SHAKEN:
            self.trust.shake()
        if lead < _DISBELIEVED:
            weights[established] += _DISBELIEVED - lead
        if lead > _SUREST:
            self._elsewhere += lead - _SUREST
            self.trust.confirm(self.pool, self._leader, self.time, lead - _SUREST)

    def _add(self, pose: Pose, spread: Floats, lead: float, established: bool) -> None:
        state, covariance = self.trust.belief_at(pose, spread)
        hypotheses.add(self.pool, state, covariance, self._elsewhere + lead, established)

    def _suppose_slip(self) -> None:
        """Add a copy of the leader that is less sure of its pose, and of its sensors."""
        row = hypotheses.branch(self.pool, self._leader, _SLIP)
        if row < 0:
            return
        position = 0.3 * self.settings.recovery.lost_beyond
        self.pool.covariances[row, POSE, POSE] += np.diag([position, position, _SLIP_HEADING]) ** 2
        self.pool.hypotheses["motion_noise"][row] *= _SLIP_WIDENING
        self.pool.hypotheses["sensor_noise"][row] *= _SLIP_WIDENING

    def _search(self, detected: int) -> None:
        """Add a hypothesis for each place where the latest detections fit the map."""
        pattern = self._memory.pattern()
        pattern[:, 2] += self.settings.particles.map_deviation**2
        detected = min(detected, len(pattern))
        firsts = [(self._searches + turn) % detected for turn in range(min(detected, 3))]
        pairs, anchors = telling_pairs(pattern, firsts), self._anchors(pattern)
        self._searched = self.time
        self._searches += 1
        rules = self.settings.recovery
        placements = find_placements(
            pattern, pairs, self.poles, anchors, rules.unmapped_share, rules.hypotheses // 2
        )
        # The pattern is of the past too. While all seems well, the leader has no more to gain from
        # that, so neither may a rival.
        most = 2.0 * _BELIEVED if self._lead < _SEARCH_BELOW else 0.0
        for found in placements[placements["evidence"] > self._lead - hypotheses.OUTWEIGHED]:
            pose = found["x"], found["y"], found["heading"]
            lead = min(float(found["evidence"]), most)
            self._add(pose, _PLACEMENT_MARGIN * covariance_of(found), lead, established=False)

    def _anchors(self, pattern: Floats) -> Ints:
        """The poles that a search tries: those near a fix, and now and then any."""
        rows = np.arange(len(self.poles))
        if (fix := self._receiver.recent_fix(self.time)) and self._searches % 4 != 3:
            reach = 5.0 * fix.deviation + np.hypot(pattern[:, 0], pattern[:, 1]).max()
            rows = rows[np.hypot(self.poles[:, X] - fix.x, self.poles[:, Y] - fix.y) < reach]
        blocks = len(rows) // _MOST_ANCHORS + 1
        return np.ascontiguousarray(rows[self._searches % blocks :: blocks])

    def _start_at_fix(self, fix: Fix) -> None:
        """Give up what was believed, for the fix with any heading."""
        self.pool.hypotheses["established"] = False
        spread = np.diag([3.0 * fix.deviation, 3.0 * fix.deviation, math.pi / HEADINGS]) ** 2
        for pose in self._receiver.fresh_starts(fix):
            self._add(pose, spread, 0.0, established=True)

    def _variances_if_elsewhere(self) -> Floats:
        """Of the reported pose's error, if the vehicle is anywhere near the fix, or on the map."""
        centre, extent = self._map_centre, self._map_extent
        if fix := self._receiver.recent_fix(self.time):
            centre, extent = np.array([fix.x, fix.y]), np.full(2, fix.deviation**2)
        offset = self.pool.states[self._leader, :HEADING] - centre
        return np.append(extent + offset**2, math.pi**2 / 3.0)
