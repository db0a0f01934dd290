"""Anti-aliased shapes: drawn at three times the size, then scaled down."""

import numpy as np
import pygame
import shapely
from shapely.geometry.base import BaseGeometry

from wheelbase.compiled.records import Floats
from wheelbase.render.palette import Colour

_OVERSAMPLING = 3


class Canvas:
    """Takes pixel coordinates, which may lie far outside the picture."""

    def __init__(self, size: tuple[int, int], background: Colour) -> None:
        self.size = size
        self._surface = pygame.Surface((size[0] * _OVERSAMPLING, size[1] * _OVERSAMPLING))
        self._surface.fill(background)

    def fill(self, shape: BaseGeometry, colour: Colour) -> None:
        """Fill polygons of any extent."""
        frame = shapely.box(-2, -2, self.size[0] + 2, self.size[1] + 2)
        if not frame.contains(shape.envelope):
            shape = shapely.make_valid(shape).intersection(frame)
        for part in shapely.get_parts(shape):
            if part.geom_type != "Polygon" or part.is_empty:
                continue
            if not part.interiors:
                self.polygon(np.array(part.exterior.coords), colour)
                continue
            # Pygame knows no holes, so cut through one, and fill the two sides.
            cut = shapely.Polygon(part.interiors[0]).representative_point().y
            left, top, right, bottom = part.bounds
            for side in (shapely.box(left, top, right, cut), shapely.box(left, cut, right, bottom)):
                self.fill(shapely.make_valid(part).intersection(side), colour)

    def polygon(self, points: Floats, colour: Colour) -> None:
        """Fill a polygon that is not much larger than the picture."""
        points = np.rint(points * _OVERSAMPLING)
        corner = np.maximum(points.min(axis=0), 0)
        size = np.minimum(points.max(axis=0) + 1, self._surface.get_size()) - corner
        if (size <= 0).any():
            return
        if len(colour) == 3:
            pygame.draw.polygon(self._surface, colour, points.tolist())
        else:
            layer = pygame.Surface(size.tolist(), pygame.SRCALPHA)
            pygame.draw.polygon(layer, colour, (points - corner).tolist())
            self._surface.blit(layer, corner.tolist())

    def line(self, points: Floats, colour: Colour, width: float) -> None:
        if len(points) > 1:
            frame = (-width, -width, self.size[0] + width, self.size[1] + width)
            visible = shapely.clip_by_rect(shapely.LineString(points), *frame)
            self.fill(
                visible.buffer(max(0.5 * width - 0.5 / _OVERSAMPLING, 0.3), 2, cap_style="flat"),
                colour,
            )

    def dots(self, points: Floats, colour: Colour, radius: float, stroke: int = 0) -> None:
        """Discs, or with a stroke, rings."""
        inside = ((points > -radius) & (points < np.add(self.size, radius))).all(axis=1)
        for point in (points[inside] * _OVERSAMPLING).tolist():
            pygame.draw.circle(
                self._surface, colour, point, radius * _OVERSAMPLING, stroke * _OVERSAMPLING
            )

    def finish(self) -> pygame.Surface:
        return pygame.transform.smoothscale(self._surface, self.size)
