"""A Scene in perspective, from a camera that orbits the vehicle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pygame
import shapely
from shapely.geometry.base import BaseGeometry

from wheelbase.compiled.records import Floats
from wheelbase.render import palette
from wheelbase.render.canvas import Canvas
from wheelbase.world.geometry import to_world
from wheelbase.world.scene import Beam, Body, Overlay, Scene

_FOCAL = 0.9  # in widths of the picture
_LIGHT = np.array([-0.35, 0.45, 0.82])
_Face = tuple[Floats, palette.Colour]


@dataclass
class Orbit:
    """Where the camera is. Dragging turns it, and the mouse wheel moves it in and out."""

    azimuth: float = math.radians(125)  # from the Scene's view heading
    elevation: float = math.radians(26)
    distance: float = 0.5  # in view widths

    def steer(self, events: Sequence[pygame.Event]) -> None:
        for event in events:
            if event.type == pygame.MOUSEMOTION and event.buttons[0]:
                self.azimuth -= 0.006 * event.rel[0]
                self.elevation = min(max(self.elevation + 0.006 * event.rel[1], 0.1), 1.5)
            elif event.type == pygame.MOUSEWHEEL:
                self.distance = min(max(self.distance * 0.9**event.y, 0.2), 2.0)


class Perspective:
    """Draws one picture: the ground first, then solids from far to near."""

    def __init__(self, scene: Scene, size: tuple[int, int], orbit: Orbit) -> None:
        self._scene, self._canvas = scene, Canvas(size, palette.SKY)
        azimuth, elevation = scene.view_heading + orbit.azimuth, orbit.elevation
        level = np.array([math.cos(azimuth), math.sin(azimuth), 0.0])
        back = math.cos(elevation) * level + (0.0, 0.0, math.sin(elevation))
        right = np.array([-level[1], level[0], 0.0])
        target = np.append(scene.ego.centroid.coords[0], 0.0)
        self._eye = target + orbit.distance * scene.view_width * back
        self._axes = np.column_stack([right, np.cross(right, back), -back])
        self._focal, self._middle = _FOCAL * size[0], 0.5 * np.array(size)
        # The ground well in front of the camera: nothing outside it is projected.
        near = (0.02 * scene.view_width - self._eye[2] * back[2]) / math.cos(elevation)
        near += scene.vehicle.length * math.tan(elevation) * min(orbit.distance, 0.5)
        far, frame = 8.0 * scene.view_width, (self._eye[0], self._eye[1], azimuth + math.pi)
        outline = np.array([(near, -far), (far, -far), (far, far), (near, far)])
        self._sight = shapely.Polygon(to_world(outline, frame))

    def draw(
        self, trails: Sequence[tuple[Floats, palette.Colour]], overlay: Overlay
    ) -> pygame.Surface:
        scene, thin = self._scene, self._scene.view_width / 1000.0
        self._level(self._sight, palette.GROUND)
        for road in scene.roads:
            self._level(road, palette.ROAD)
        for marking in scene.markings:
            strokes = shapely.MultiLineString(marking.strokes(self._sight))
            self._level(strokes.buffer(0.5 * marking.width, 1, cap_style="flat"), palette.PAINT)
        for trail, colour in trails:
            if len(trail) > 1:
                self._level(shapely.LineString(trail).buffer(thin, 1), colour)
        for shape in overlay.shapes:
            points = shape.world_points(scene.pose)
            if shape.kind == "polygon":
                self._level(shapely.Polygon(points), (*shape.colour, 60))
            else:
                kind = shapely.LineString if shape.kind == "line" else shapely.MultiPoint
                self._level(kind(points).buffer(thin, 1), shape.colour)

        ego = Body(scene.ego, scene.vehicle.height, "car")
        solids = [(body, palette.colour_of(body)) for body in scene.bodies] + [(ego, palette.EGO)]
        for x, y, width in scene.poles.tolist():
            solids.append(
                (Body(shapely.Point(x, y).buffer(0.5 * width, 2), 4.0, "wall"), palette.POLE)
            )
        eye = shapely.Point(self._eye[:2])
        solids.sort(key=lambda solid: (solid[0].kind != "curb", -solid[0].footprint.distance(eye)))
        for body, colour in solids:
            if body is ego:
                for beam in scene.beams:
                    self._beam(beam)
            for face, paint in self._faces(body, colour):
                self._canvas.fill(shapely.Polygon(self._pixels(face)), paint)
        return self._canvas.finish()

    def _pixels(self, points: Floats) -> Floats:
        seen = (points - self._eye) @ self._axes
        return np.asarray(self._middle + self._focal * seen[:, :2] / np.maximum(seen[:, 2:], 1e-3))

    def _level(self, shape: BaseGeometry, colour: palette.Colour) -> None:
        visible = shapely.make_valid(shape).intersection(self._sight)
        self._canvas.fill(shapely.transform(visible, lambda p: self._pixels(_at(p, 0.0))), colour)

    def _beam(self, beam: Beam) -> None:
        angles = beam.yaw + beam.half_angle * np.linspace(-1.0, 1.0, 7)
        level, rise = math.cos(beam.pitch), math.sin(beam.pitch)
        rays = _at(level * np.column_stack([np.cos(angles), np.sin(angles)]), rise)
        fan = np.vstack([beam.origin, beam.origin + beam.reading * rays])
        fan[:, 2] = np.maximum(fan[:, 2], 0.0)
        if self._sight.contains(shapely.MultiPoint(fan[:, :2])):
            self._canvas.polygon(self._pixels(fan), palette.ECHO if beam.echo else palette.BEAM)

    def _faces(self, body: Body, colour: palette.Colour) -> list[_Face]:
        if body.kind == "car":
            return self._car(body, colour) if self._sight.contains(body.footprint) else []
        faces = []
        for part in shapely.get_parts(shapely.make_valid(body.footprint).intersection(self._sight)):
            if part.geom_type == "Polygon" and not part.is_empty:
                ring = np.array(part.exterior.coords)[:-1]
                ring = ring if part.exterior.is_ccw else ring[::-1]
                faces += self._prism(_at(ring, 0.0), _at(ring, body.height), colour, colour)
        return faces

    def _car(self, body: Body, colour: palette.Colour) -> list[_Face]:
        corners = np.array(body.footprint.exterior.coords[:4])
        axes = 0.5 * np.array([corners[0] - corners[1], corners[0] - corners[3]])

        def ring(front: float, rear: float, side: float, share: float) -> Floats:
            outline = np.array([(front, side), (rear, side), (rear, -side), (front, -side)])
            return _at(corners.mean(axis=0) + outline @ axes, share * body.height)

        faces = []
        for axle in sorted((0.6, -0.6), key=lambda x: -math.dist(ring(x, x, 0, 0)[0], self._eye)):
            tyres = (
                ring(axle + 0.08, axle - 0.08, 1.0, 0.0),
                ring(axle + 0.15, axle - 0.15, 1.0, 0.2),
            )
            faces += self._prism(*tyres, palette.TYRE, palette.TYRE)
        faces += self._prism(ring(1, -1, 1, 0.16), ring(0.97, -0.98, 0.97, 0.6), colour, colour)
        cabin = ring(0.5, -0.8, 0.93, 0.6), ring(0.2, -0.55, 0.78, 1.0)
        return faces + self._prism(*cabin, palette.GLASS, colour)

    def _prism(
        self, bottom: Floats, top: Floats, sides: palette.Colour, lid: palette.Colour
    ) -> list[_Face]:
        """The faces that the camera sees, of a solid between two anticlockwise rings."""
        walls = np.stack([bottom, np.roll(bottom, -1, 0), np.roll(top, -1, 0), top], axis=1)
        normals = np.cross(walls[:, 1] - walls[:, 0], walls[:, 3] - walls[:, 0])
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
        faces = [
            (wall, palette.shade(sides, 0.72 + 0.25 * float(normal @ _LIGHT)))
            for wall, normal in zip(walls, normals, strict=True)
            if normal @ (self._eye - wall[0]) > 0.0
        ]
        return [*faces, (top, lid)] if self._eye[2] > top[0, 2] else faces


def _at(points: Floats, height: float) -> Floats:
    return np.column_stack([points, np.full(len(points), height)])
