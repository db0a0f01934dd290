"""The status panel under a picture."""

import functools
import math
from collections.abc import Mapping

import pygame

from wheelbase.render import palette
from wheelbase.world.scene import Scene

PANEL_HEIGHT = 64
_MARGIN = 18


@functools.cache
def font(size: int) -> pygame.font.Font:
    """Pygame's own font, so that a picture is the same on every machine."""
    pygame.font.init()
    pygame.register_quit(font.cache_clear)
    return pygame.font.Font(None, size)


def draw_panel(scene: Scene, labels: Mapping[str, str], width: int) -> pygame.Surface:
    items = {
        "time": f"{scene.time:.1f} s",
        "speed": f"{scene.speed:z.2f} m/s",
        "steering": f"{math.degrees(scene.steering):+z.1f}°",
        **scene.status,
        **labels,
    }
    panel = pygame.Surface((width, PANEL_HEIGHT))
    panel.fill(palette.PANEL)
    # A column's width follows its value only in coarse steps, so that the panel keeps still.
    needs = [
        max(len(name), 10 if len(value) <= 10 else 22 if len(value) <= 24 else 32)
        for name, value in items.items()
    ]
    unit, x = min((width - _MARGIN) / sum(needs), 13.0), float(_MARGIN)
    for (name, value), need in zip(items.items(), needs, strict=True):
        panel.blit(font(18).render(name.upper(), True, palette.LABEL), (x, 13))
        panel.blit(font(round(2.1 * unit)).render(value, True, palette.TEXT), (x, 32))
        x += need * unit
    return panel
