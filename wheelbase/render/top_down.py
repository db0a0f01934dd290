"""A Scene from above."""

import math
from collections.abc import Sequence

import numpy as np
import pygame
import shapely

from wheelbase.compiled.records import Floats
from wheelbase.render import palette
from wheelbase.render.canvas import Canvas
from wheelbase.world.geometry import to_world
from wheelbase.world.scene import Beam, Body, Overlay, Scene, Shape

# A car's parts, on a body that spans -1 to 1 both ways.
_HULL = np.array([(1, 0.55), (0.96, 0.82), (0.84, 1), (-0.88, 1), (-0.97, 0.86), (-1, 0.6)])
_GLASS = np.array([(0.5, 0.4), (0.42, 0.8), (-0.66, 0.76), (-0.74, 0.4)])
_ROOF = np.array([(0.2, 0.3), (0.16, 0.64), (-0.5, 0.64), (-0.52, 0.3)])
_SQUARE = np.array([(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)])


class TopDown:
    """Draws one picture."""

    def __init__(self, scene: Scene, size: tuple[int, int]) -> None:
        self._scene, self._canvas = scene, Canvas(size, palette.GROUND)
        self._scale = size[0] / scene.view_width
        cos, sin = math.cos(scene.view_heading), math.sin(scene.view_heading)
        self._centre = np.array(scene.view_centre or scene.pose[:2])
        self._axes = self._scale * np.array([(cos, sin), (sin, -cos)])
        self._middle = 0.5 * np.array(size)
        to_corner = 0.5 * math.hypot(*size) / self._scale
        self._sight = shapely.Point(self._centre).buffer(max(to_corner, 0.6 * scene.view_width))

    def draw(
        self, trails: Sequence[tuple[Floats, palette.Colour]], overlay: Overlay
    ) -> pygame.Surface:
        scene, canvas = self._scene, self._canvas
        for road in scene.roads:
            canvas.fill(shapely.transform(road, self._pixels), palette.ROAD)
        for marking in scene.markings:
            for stroke in marking.strokes(self._sight):
                canvas.line(self._pixels(stroke), palette.PAINT, marking.width * self._scale)
        for trail, colour in trails:
            canvas.line(self._pixels(trail), colour, 2.0)
        for pole in scene.poles:
            radius = max(0.5 * pole[2] * self._scale, 2.5)
            canvas.dots(self._pixels(pole[None, :2]), palette.POLE, radius)
        for body in scene.bodies:
            if body.kind == "curb":
                self._body(body)
        for beam in scene.beams:
            self._beam(beam)
        for shape in overlay.shapes:
            if shape.kind == "polygon":
                self._shape(shape)
        for body in scene.bodies:
            if body.kind != "curb" and body.footprint.intersects(self._sight):
                self._body(body)
        self._wheels()
        self._car(scene.ego, palette.EGO)
        if scene.reported:
            outline = np.array(scene.vehicle.outline(scene.reported).exterior.coords)
            canvas.line(self._pixels(outline), palette.REPORTED, 1.5)
        for shape in overlay.shapes:
            if shape.kind != "polygon":
                self._shape(shape)
        return canvas.finish()

    def _pixels(self, points: Floats) -> Floats:
        return np.asarray((points - self._centre) @ self._axes + self._middle)

    def _beam(self, beam: Beam) -> None:
        angles = beam.yaw + beam.half_angle * np.linspace(-1.0, 1.0, 7)
        reach = beam.reading * math.cos(beam.pitch)
        arc = beam.origin[:2] + reach * np.column_stack([np.cos(angles), np.sin(angles)])
        outline = self._pixels(np.vstack([beam.origin[:2], arc]))
        self._canvas.polygon(outline, palette.ECHO if beam.echo else palette.BEAM)

    def _shape(self, shape: Shape) -> None:
        pixels = self._pixels(shape.world_points(self._scene.pose))
        if shape.kind == "dots":
            self._canvas.dots(pixels, shape.colour, 1.5)
        elif shape.kind == "rings":
            self._canvas.dots(pixels, shape.colour, 9.0, stroke=1)
        elif shape.kind == "line":
            self._canvas.line(pixels, shape.colour, 1.5)
        else:
            self._canvas.fill(shapely.Polygon(pixels), (*shape.colour, 36))
            self._canvas.line(np.vstack([pixels, pixels[:1]]), shape.colour, 1.5)

    def _body(self, body: Body) -> None:
        if body.kind == "car":
            self._car(body.footprint, palette.colour_of(body))
        else:
            outline = shapely.transform(body.footprint, self._pixels).buffer(
                1.0 * (body.kind == "rail"), 1
            )
            self._canvas.fill(outline, palette.colour_of(body))

    def _car(self, footprint: shapely.Polygon, colour: palette.Colour) -> None:
        corners = self._pixels(np.array(footprint.exterior.coords[:4]))
        axes = 0.5 * np.array([corners[0] - corners[1], corners[0] - corners[3]])
        for half, paint in ((_HULL, colour), (_GLASS, palette.GLASS), (_ROOF, colour)):
            outline = np.vstack([half, half[::-1] * (1.0, -1.0)])
            self._canvas.polygon(corners.mean(axis=0) + outline @ axes, paint)

    def _wheels(self) -> None:
        scene, vehicle = self._scene, self._scene.vehicle
        tyre = _SQUARE * (0.075 * vehicle.length, 0.065 * vehicle.width)
        for x, angle in ((0.0, 0.0), (vehicle.wheelbase, scene.steering)):
            for y in (-0.47 * vehicle.width, 0.47 * vehicle.width):
                outline = to_world(to_world(tyre, (x, y, angle)), scene.pose)
                self._canvas.polygon(self._pixels(outline), palette.TYRE)
