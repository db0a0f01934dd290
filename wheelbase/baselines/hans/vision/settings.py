"""The pipeline's thresholds. The paper gives none.

Lengths are in lane widths and angles in radians, so that they hold at any scale and resolution.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class EdgeSettings:
    weak: float = 0.16  # Canny's lower threshold: a step, as a share of the road's brightness
    strong: float = 0.3
    least_step: float = 9.0  # [grey levels], which keeps the noise of a dark picture out
    warm_cast: float = 20.0  # [grey levels] of yellow that sunlit concrete has too


@dataclass(frozen=True)
class LineSettings:
    lanes: int = 2  # between the two lines
    margin: float = 0.65  # [lanes] from the centre where scans start: past dashes and arrows
    paint_width: float = 0.09  # [lanes], at most
    paint_contrast: float = 1.12  # its brightness over the road's on both sides
    reach: float = 12.0  # [lanes] ahead, within which lines count as straight
    group_gap: float = 3.0  # [px] between consecutive points
    least_group: int = 2  # points
    merge_scatter: float = 0.003  # [rad], RMS about the line through two groups
    heading_gate: float = 0.2  # [rad] from the last frame's lines
    offset_gate: float = 0.35  # [lanes]
    width_tolerance: float = 0.06  # of the known width
    pitch_tolerance: float = 0.003  # [rad] between the horizon and where the lines meet
    least_pair: float = 0.08  # points on two lines, as a share of the rows
    least_alone: float = 0.1  # and on a line that has no partner
    bend_gate: float = 0.04  # [lanes] within which paint belongs to a line


@dataclass(frozen=True)
class VehicleSettings:
    zone_ratio: float = 1.17  # of a zone's far end to its near end
    inset: float = 0.14  # [lanes] between a zone and a line, to leave the paint out
    consecutive: int = 3  # zones
    # An outline is one pixel thick at any distance, so these two are for a zone one pixel wide,
    # and are divided by a zone's width.
    percentage: float = 45.0
    mean: float = 0.2  # a step, as a share of the road's brightness
    underside: float = 0.36  # of the road's brightness, at most
    stripes: tuple[float, float] = (0.55, 1.6)  # likewise, a barrier's dark ones and bright ones
    stripe_width: float = 0.06  # [rad]
    least_width: float = 0.14  # [lanes] of underside in view
    most_width: float = 0.95  # [lanes]; what is wider is a shadow, unless it is patterned
    bands: tuple[float, ...] = (0.05, 0.3, 0.55, 0.8)  # [camera heights] that need upright edges
    upright_step: float = 0.25  # of the road's brightness
    uprights: float = 0.3  # the share of rows with such a step, in each band
    patterned: float = 3.0  # upright edges in a row and lane, for what is too wide to be a car
    overlap: float = 0.12  # [lanes] by which a vehicle must enter a lane to be in it
