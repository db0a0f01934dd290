"""The ABV paper's touch screen: what the car is doing, and the driver's controls."""

from collections.abc import Mapping, Sequence
from typing import Any

import pygame

from wheelbase.render import palette
from wheelbase.render.panel import font

HEIGHT = 150
HELP = "Click, or: + and - set the speed, Q and E signal, S is STOP, T takes over."
_SPEED_STEP, _TOP_SPEED = 5.0 / 3.6, 50.0 / 3.6
_RED, _AMBER, _BUTTON = (214, 48, 44), (255, 176, 32), (62, 68, 82)
# Each control's label and key.
_CONTROLS = {
    "slower": ("-", pygame.K_MINUS),
    "faster": ("+", pygame.K_EQUALS),
    "left": ("< Left", pygame.K_q),
    "right": ("Right >", pygame.K_e),
    "take_over": ("Take over", pygame.K_t),
    "stop": ("STOP", pygame.K_s),
}


class Dashboard:
    """Draws a strip under a frame, and turns clicks on it into the driver's requests."""

    def __init__(self) -> None:
        self.buttons: dict[str, pygame.Rect] = {}

    def draw(
        self, picture: pygame.Surface, readings: Mapping[str, Any], labels: Mapping[str, str]
    ) -> pygame.Surface:
        top = picture.get_height()
        frame = pygame.Surface((picture.get_width(), top + HEIGHT))
        frame.fill(palette.PANEL)
        frame.blit(picture, (0, 0))
        pygame.draw.aacircle(frame, _RED, (78, top + 72), 54)
        pygame.draw.aacircle(frame, palette.PAINT, (78, top + 72), 42)
        _write(frame, f"{3.6 * readings['limit']:.0f}", 62, palette.TYRE, (78, top + 74))
        _write(frame, f"{3.6 * readings['speed']:.0f}", 84, palette.TEXT, (215, top + 62))
        _write(frame, "km/h", 24, palette.LABEL, (215, top + 108))
        _write(frame, labels.get("manoeuvre", ""), 34, palette.TEXT, (470, top + 32))
        _write(frame, labels.get("message", ""), 34, _AMBER, (940, top + 32))
        _write(
            frame,
            f"{3.6 * readings['preferred_speed']:.0f} km/h",
            32,
            palette.TEXT,
            (460, top + 102),
        )

        lit = {
            "left": readings["blinker"] > 0.5,
            "right": readings["blinker"] < -0.5,
            "take_over": readings["take_over"] > 0.5,
            "stop": readings["stop"] > 0.5,
        }
        places = [(330, 64), (526, 64), (640, 120), (772, 120), (940, 150), (1110, 150)]
        for (name, (label, _)), (x, width) in zip(_CONTROLS.items(), places, strict=True):
            self.buttons[name] = button = pygame.Rect(x, top + 70, width, 62)
            colour = _AMBER if lit.get(name) else _RED if name == "stop" else _BUTTON
            pygame.draw.rect(frame, colour, button, border_radius=10)
            _write(frame, label, 32, palette.TYRE if lit.get(name) else palette.TEXT, button.center)
        return frame

    def requests(
        self, events: Sequence[pygame.Event], readings: Mapping[str, Any]
    ) -> dict[str, Any]:
        """What these clicks and keys change. A second press undoes the first."""
        changes: dict[str, Any] = {}
        for name in (name for event in events for name in _CONTROLS if self._pressed(name, event)):
            now = {**readings, **changes}
            if name in ("slower", "faster"):
                steps = round(now["preferred_speed"] / _SPEED_STEP) + (
                    1 if name == "faster" else -1
                )
                changes["preferred_speed"] = min(max(steps * _SPEED_STEP, 0.0), _TOP_SPEED)
            elif name in ("left", "right"):
                side = 1 if name == "left" else -1
                changes["blinker"] = 0 if round(now["blinker"]) == side else side
            else:
                changes[name] = int(now[name] < 0.5)
        return changes

    def _pressed(self, name: str, event: pygame.Event) -> bool:
        if event.type == pygame.MOUSEBUTTONDOWN and event.button == pygame.BUTTON_LEFT:
            return self.buttons[name].collidepoint(event.pos)
        key = event.key if event.type == pygame.KEYDOWN else None
        key = pygame.K_EQUALS if key in (pygame.K_PLUS, pygame.K_KP_PLUS) else key
        return key == _CONTROLS[name][1]


def _write(
    frame: pygame.Surface, text: str, size: int, colour: palette.Colour, centre: tuple[int, int]
) -> None:
    image = font(size).render(text, True, colour)
    frame.blit(image, image.get_rect(center=centre))
