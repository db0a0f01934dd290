"""What is known of a whole drive so far. Each stage reads it, and improves some of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wheelbase.baselines.localization.drive import Drive
from wheelbase.baselines.localization.measurements import Sighting, calibrated, sightings_of
from wheelbase.baselines.localization.motion import Move, integrate
from wheelbase.baselines.localization.state import HEADING, SIZE
from wheelbase.baselines.poles.settings import Motion, Settings
from wheelbase.compiled.kernel import kernel
from wheelbase.compiled.records import Floats, Ints, dtype_of, pack
from wheelbase.world.geometry import Pose

Points = NDArray[np.complex128]  # x + iy, so that a product turns them
NO_POLE = -1
_LONGEST_STEP = 1.0  # [s] between poses


class Survey:
    """There is a pose at each frame, at each end of the drive, and at least each second."""

    def __init__(self, drive: Drive, settings: Settings) -> None:
        self.drive, self.settings = drive, settings
        self.sightings = sightings_of(drive.detections[:, 1:], settings.sensor)
        self.times = _pose_times(drive)
        self.nodes = np.searchsorted(self.times, drive.detections[:, 0])  # each sighting's pose
        self.poses = np.zeros((len(self.times), 3))  # the headings are not wrapped
        self.state = np.zeros(SIZE)  # of which only the calibration is used
        self.poles: Points = np.empty(0, complex)
        self.labels = np.full(len(self.sightings), NO_POLE)  # each sighting's pole
        self.on_fixes = False  # whether GNSS fixes say where it is
        self.start: Pose | None = None  # where it is said to begin, within the settings' deviations
        # Factors on the settings' variances, as a Hypothesis has them.
        self.sensor_noise, self.motion_noise = np.ones(2), np.ones(2)

    @property
    def places(self) -> Points:
        return self.poses[:, 0] + 1j * self.poses[:, 1]

    @property
    def reach(self) -> float:
        """How far the detector sees, but for a few of its detections."""
        return float(np.percentile(self.sightings["range"], 95))

    def travel(self) -> Floats:
        """The distance driven up to each pose."""
        return np.append(0.0, np.cumsum(abs(np.diff(self.places))))

    def hits(self) -> Ints:
        return np.bincount(self.labels[self.labels != NO_POLE], minlength=len(self.poles))

    def pole_map(self) -> Floats:
        """Rows of x, y and width, which is NaN where no detection had one."""
        widths = self.sightings["width"]
        used = (self.labels != NO_POLE) & np.isfinite(widths)
        counts = np.bincount(self.labels[used], minlength=len(self.poles))
        sums = np.bincount(self.labels[used], widths[used], len(self.poles))
        return np.column_stack([rows_of(self.poles), sums / np.where(counts, counts, np.nan)])

    def local_points(self) -> Points:
        """Each sighting in the vehicle frame, under the calibration."""
        points = np.empty((len(self.sightings), 2))
        _calibrate(points, self.sightings, self.state, self.settings.sensor.x)
        return points[:, 0] + 1j * points[:, 1]

    def points(self) -> Points:
        """Each sighting on the map."""
        turns = np.exp(1j * self.poses[self.nodes, HEADING])
        return np.asarray(self.places[self.nodes] + turns * self.local_points())

    def variances(self) -> Floats:
        """Of each sighting, along its ray and across it."""
        floor = self.settings.particles.map_deviation**2
        return np.asarray(self.sightings["variances"] * self.sensor_noise + floor)

    def relabel(self, labels: Ints) -> None:
        """Number the poles of these labels from 0, and put each in the middle of its sightings."""
        used = labels != NO_POLE
        self.labels = np.full(len(labels), NO_POLE)
        self.labels[used] = np.unique(labels[used], return_inverse=True)[1]
        weights = 1.0 / self.variances()[used].sum(axis=1)
        self.poles = mean_by(self.labels[used], self.points()[used], weights)

    def keep_poles(self, kept: Any) -> None:
        numbers = np.append(np.where(kept, np.cumsum(kept) - 1, NO_POLE), NO_POLE)
        self.labels, self.poles = numbers[self.labels], self.poles[kept]

    def moves(self, starts: Floats, ends: Floats) -> Any:
        """The odometry's Move between each pair of times."""
        moves: Any = np.zeros(len(starts), dtype_of(Move))
        motion = pack(self.settings.motion)
        _integrate_all(moves, self.drive.odometry, starts, ends, self.state, motion)
        return moves

    def reckon_between(self, times: Floats, poses: Floats) -> None:
        """Take the poses of some of the survey's times, and the rest from them by odometry."""
        known = dict(zip(np.searchsorted(self.times, times).tolist(), poses, strict=True))
        steps = self.moves(self.times[:-1], self.times[1:])["pose"]
        self.poses[0] = known.get(0, 0.0)
        for node in range(1, len(self.times)):
            if node in known:
                self.poses[node] = known[node]
            else:
                self.poses[node] = composed(self.poses[node - 1 : node], steps[node - 1 : node])

    def poses_at(self, times: Floats) -> Floats:
        """By odometry from the pose before each time, eased onto the pose after it."""
        before = np.clip(np.searchsorted(self.times, times, "right") - 1, 0, len(self.times) - 2)
        steps = self.moves(self.times[:-1], self.times[1:])["pose"]
        misses = self.poses[1:] - composed(self.poses[:-1], steps)
        shares = (times - self.times[before]) / np.diff(self.times)[before]
        reckoned = composed(self.poses[before], self.moves(self.times[before], times)["pose"])
        return np.asarray(reckoned + shares[:, None] * misses[before])

    def antennas_at(self, times: Floats) -> Points:
        poses, antenna = self.poses_at(times), self.settings.antenna
        lever = complex(antenna.x, antenna.y) * np.exp(1j * poses[:, HEADING])
        return np.asarray(poses[:, 0] + 1j * poses[:, 1] + lever)

    def move_to(self, places: Points, headings: Floats) -> None:
        """Take new poses, and move the poles with their sightings."""
        self.poses = np.column_stack([places.real, places.imag, headings])
        self.relabel(self.labels)


def composed(poses: Floats, steps: Floats) -> Floats:
    offsets = (steps[:, 0] + 1j * steps[:, 1]) * np.exp(1j * poses[:, HEADING])
    return poses + np.column_stack([offsets.real, offsets.imag, steps[:, HEADING]])


def bent(places: Points, turns: Floats) -> Points:
    """A path from the same start, with the step to each place turned by that place's angle."""
    return np.cumsum(np.append(places[0], np.diff(places) * np.exp(1j * turns[1:])))


def mean_by(groups: Ints, points: Points, weights: Floats) -> Points:
    """The weighted mean of the points of each group, for groups that are numbered from 0."""
    sums = np.bincount(groups, weights * points.real) + 1j * np.bincount(
        groups, weights * points.imag
    )
    return np.asarray(sums / np.bincount(groups, weights))


def rows_of(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])


def _pose_times(drive: Drive) -> Floats:
    times = np.unique(np.append(drive.detections[:, 0], (drive.start, drive.end)))
    fillers = [
        np.linspace(times[gap], times[gap + 1], int(length / _LONGEST_STEP) + 2)[1:-1]
        for gap, length in enumerate(np.diff(times).tolist())
        if length > _LONGEST_STEP
    ]
    return np.sort(np.concatenate([times, *fillers]))


@kernel
def _calibrate(points: Floats, sightings: Sequence[Sighting], state: Floats, mount: float) -> None:
    for index in range(len(sightings)):
        points[index, 0], points[index, 1] = calibrated(state, sightings[index], mount)


@kernel
def _integrate_all(
    moves: Sequence[Move],
    odometry: Floats,
    starts: Floats,
    ends: Floats,
    state: Floats,
    motion: Motion,
) -> None:
    for index in range(len(moves)):
        integrate(moves[index], odometry, starts[index], ends[index], state, motion)
