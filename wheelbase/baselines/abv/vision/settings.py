"""The constants of each stage. The defaults suit photos from a roughly calibrated camera."""

from dataclasses import dataclass

# One value for each term of a lane: offset [m], heading [rad], curvature [1/m], its rate and that
# rate's step at the spline's knot [1/m^2], width [m], and the width's growth with distance.
Terms = tuple[float, float, float, float, float, float, float]


@dataclass(frozen=True)
class Grid:
    """The bird's-eye view."""

    cell: float = 0.04  # [m] across
    half_width: float = 7.0  # [m]
    nearest: float = 2.0  # [m]
    farthest: float = 48.0  # [m]
    row_step: float = 0.0125  # the share by which each row is farther than the last
    yellow_gain: float = 0.8  # yellow paint is hardly brighter than concrete


@dataclass(frozen=True)
class Paint:
    """What a marking looks like. Levels are logarithmic: one is about 1.3 % of brightness."""

    weak_edge: float = 8.0  # for Canny; a step of one level gives a gradient of 3
    strong_edge: float = 16.0
    widest: float = 0.36  # [m]
    blur: float = 0.004  # [m] of extra width for each metre of distance
    flank: float = 0.24  # [m] of road on either side that must be darker
    faintest: float = 5.0  # levels above the brighter flank
    clear: float = 20.0  # levels at which a mark counts in full
    lonely: float = 1.0  # [m] to each side; cars and leaves give marks in crowds, paint does not
    crowd_cost: float = 1.0  # a clear neighbour halves a mark's weight
    steepest: float = 0.4  # sideways for each metre ahead
    wander: float = 0.06  # [m] between the marks of one segment, beyond its slope
    longest: int = 16  # rows; a curved line is cut into pieces that are nearly straight


@dataclass(frozen=True)
class Road:
    """What is known of a lane before it is seen."""

    width: float = 3.55  # [m]
    deviations: Terms = (1.5, 0.08, 2e-3, 4e-5, 4e-5, 0.4, 0.025)
    narrowest: float = 2.5  # [m]
    widest: float = 4.5  # [m]
    heading: float = 0.2  # [rad] at most
    curvature: float = 1 / 50  # [1/m] at most
    spread: float = 0.09  # at most; a horizon that is out by 2 degrees gives about this


@dataclass(frozen=True)
class Fit:
    """How marks bear out a lane. Support is in clear marks, at rows that are 1 % apart."""

    gate: float = 0.16  # [m] from a line
    gate_growth: float = 0.006  # for each metre ahead
    deviation: float = 0.45  # of the gate, for a mark: neighbouring rows share their errors
    slope_gate: float = 0.06
    neighbours: float = 0.0  # what the next lanes' lines count for, if they are as wide
    sharpness: float = 3.0  # log-likelihood for each root of support


@dataclass(frozen=True)
class Tracking:
    particles: int = 24
    first_samples: int = 400  # of RANSAC, while there is no lane
    samples: int = 40  # while there is one
    search_every: int = 1  # frames, while the lane is borne out
    newcomers: int = 4  # of those, which join the particles
    newcomer_cost: float = 8.0  # log-likelihood
    frame_noise: Terms = (0.015, 1e-3, 4e-5, 2e-6, 2e-6, 0.006, 1.5e-3)
    metre_noise: Terms = (0.004, 4e-4, 1e-4, 1.5e-5, 2e-5, 0.0, 0.0)  # over a metre driven
    least_support: float = 6.0  # of each line, to start on a lane
    least_total: float = 30.0  # of both lines
    above_clutter: float = 3.0  # times the support that a line would find by chance
    oddness_cost: float = 2.0  # more support, for each squared deviation from the usual lane
    patience: int = 12  # frames without support, before the lane is dropped


@dataclass(frozen=True)
class Settings:
    grid: Grid = Grid()
    paint: Paint = Paint()
    road: Road = Road()
    fit: Fit = Fit()
    tracking: Tracking = Tracking()
